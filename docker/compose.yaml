# Each service belongs on a different machine, so name the one to start:
#   PLAN=monday.plan docker compose -f docker/compose.yaml up base_station
#   NAMESPACE=a200_0001 ROBOT=0 docker compose -f docker/compose.yaml up husky
#   docker compose -f docker/compose.yaml up rviz
#   PLAN=monday.plan docker compose -f docker/compose.yaml up simulation
# PLAN is a file in the folder MISSIONS, by default the checkout's out/.
# ARGS holds more launch arguments, such as console:=true.

# The middleware must be set as on the robots. A name with no value is passed on only if the shell
# has it, so source /etc/clearpath/setup.bash first. Files that these name must be in ROS_CONFIG,
# by default /etc/clearpath, which a container sees at the same path.
x-middleware: &middleware
  ROS_DOMAIN_ID: ${ROS_DOMAIN_ID:-0}
  RMW_IMPLEMENTATION:
  ROS_AUTOMATIC_DISCOVERY_RANGE:
  ROS_STATIC_PEERS:
  ROS_LOCALHOST_ONLY:
  ROS_DISCOVERY_SERVER:
  ROS_SUPER_CLIENT:
  FASTRTPS_DEFAULT_PROFILES_FILE:
  FASTDDS_DEFAULT_PROFILES_FILE:
  CYCLONEDDS_URI:
  ZENOH_SESSION_CONFIG_URI:
  ZENOH_CONFIG_OVERRIDE:
  ROS_SECURITY_ENABLE:
  ROS_SECURITY_STRATEGY:
  ROS_SECURITY_KEYSTORE:
  ROS_SECURITY_ENCLAVE_OVERRIDE:

x-config: &config ${ROS_CONFIG:-/etc/clearpath}:${ROS_CONFIG:-/etc/clearpath}:ro

x-field: &field
  build: { context: .., dockerfile: docker/Dockerfile, target: robot }
  image: vineyard-planner:robot
  # DDS must reach the other machines, and the drivers on this one.
  network_mode: host
  ipc: host
  environment:
    <<: *middleware
    VINEYARD_TOKEN:
  restart: unless-stopped

x-desktop: &desktop
  build: { context: .., dockerfile: docker/Dockerfile, target: desktop }
  image: vineyard-planner:desktop
  ipc: host
  environment:
    <<: *middleware
    DISPLAY: ${DISPLAY:-:0}
  volumes:
    - *config
    - /tmp/.X11-unix:/tmp/.X11-unix:ro
    - ${MISSIONS:-../out}:/missions

services:
  base_station:
    <<: *field
    profiles: [base_station]
    command: >-
      ros2 launch vineyard_bringup base_station.launch.py plan:=${PLAN:-demo.plan} ${ARGS:-}
    volumes:
      - *config
      - ${MISSIONS:-../out}:/missions
      - base_station_state:/home/ubuntu/.ros

  husky:
    <<: *field
    profiles: [husky]
    command: >-
      ros2 launch vineyard_bringup husky.launch.py
      namespace:=${NAMESPACE:-a200_0000} robot:=${ROBOT:-0} ${PROFILE:+profile:=$PROFILE}
      params_file:=/etc/vineyard/husky.yaml ${ARGS:-}
    volumes:
      - *config
      - ${HUSKY_PARAMS:-../src/vineyard_bringup/config/husky.yaml}:/etc/vineyard/husky.yaml:ro
      - husky_state:/home/ubuntu/.ros

  rviz:
    <<: *desktop
    profiles: [rviz]
    network_mode: host
    command: ros2 launch vineyard_bringup rviz.launch.py ${ARGS:-}

  simulation:
    <<: *desktop
    profiles: [simulation]
    # Loopback alone: no simulated command can reach a real robot.
    network_mode: none
    command: >-
      ros2 launch vineyard_bringup simulation.launch.py
      plan:=${PLAN:-demo.plan} sim:=${SIM:-harmonic} rviz:=true ${ARGS:-}

# The journals, which must outlive a container.
volumes:
  base_station_state:
  husky_state:
