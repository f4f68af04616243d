cmake_minimum_required(VERSION 3.16)
project(vineyard_bringup LANGUAGES NONE)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)

ament_python_install_package(${PROJECT_NAME})
# The Gazebo 11 plugin is installed as source: it is compiled on first use, beside that Gazebo.
install(DIRECTORY config gazebo launch rviz security DESTINATION share/${PROJECT_NAME})

if(BUILD_TESTING)
  find_package(launch_testing_ament_cmake REQUIRED)
  foreach(name base_station_and_husky simulation descriptions)
    add_launch_test(test/${name}_launch_test.py TARGET ${name} TIMEOUT 600
      APPEND_ENV PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}/test)
  endforeach()
endif()

ament_package()
