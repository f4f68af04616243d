# Two images, built from the repository's root:
#   docker build -f docker/Dockerfile --target robot   -t vineyard-planner:robot .
#   docker build -f docker/Dockerfile --target desktop -t vineyard-planner:desktop .

# For a Husky or the base station.
FROM ros:jazzy-ros-base AS robot
SHELL ["/bin/bash", "-o", "pipefail", "-c"]
ARG DEBIAN_FRONTEND=noninteractive
WORKDIR /opt/vineyard

# The manifests come first, so that a change to the code installs nothing again.
COPY src/vineyard_bringup/package.xml src/vineyard_bringup/
COPY src/vineyard_msgs/package.xml src/vineyard_msgs/
COPY src/vineyard_planner/package.xml src/vineyard_planner/
# Beside what they ask for: the other middlewares that a robot may be set to, and the reader of
# bags, which Ubuntu does not package.
RUN apt-get update \
    && rosdep update --rosdistro jazzy \
    && rosdep install -y --rosdistro jazzy --from-paths src --ignore-src \
        --skip-keys "clearpath_gz rviz2 tf2_ros" \
    && apt-get install -y --no-install-recommends python3-pip \
        ros-jazzy-rmw-cyclonedds-cpp ros-jazzy-rmw-zenoh-cpp \
    && pip install --no-cache-dir --break-system-packages "rosbags>=0.11,<0.12" \
    && rm -rf /var/lib/apt/lists/*

COPY src src
RUN . /opt/ros/jazzy/setup.bash \
    && colcon build --merge-install --cmake-args -DBUILD_TESTING=OFF \
    && rm -rf build log \
    && install -d -o 1000 -g 1000 /home/ubuntu/.ros /missions

COPY docker/entrypoint.sh /usr/local/bin/entrypoint.sh
ENV PATH=/opt/vineyard/install/lib/vineyard_planner:$PATH
# Fast DDS shares memory only within one user, and a Husky's drivers run as its first.
USER 1000
WORKDIR /missions
ENTRYPOINT ["entrypoint.sh"]
CMD ["vineyard", "--help"]
# `ros2 launch` stops its nodes in good order on SIGINT, but not on SIGTERM.
STOPSIGNAL SIGINT

# The same, with Gazebo Harmonic, Clearpath's simulator and rviz.
FROM robot AS desktop
SHELL ["/bin/bash", "-o", "pipefail", "-c"]
ARG DEBIAN_FRONTEND=noninteractive
USER 0
RUN apt-get update \
    && rosdep install -y --rosdistro jazzy --from-paths /opt/vineyard/src --ignore-src \
    && rm -rf /var/lib/apt/lists/*
USER 1000
CMD ["ros2", "launch", "vineyard_bringup", "rviz.launch.py"]
