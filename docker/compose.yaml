# Each service belongs on a different machine, so name the one to start:
#   PLAN=monday.plan docker compose -f docker/compose.yaml up base_station
#   NAMESPACE=a200_0001 ROBOT=0 docker compose -f docker/compose.yaml up husky
#   docker compose -f docker/compose.yaml up rviz
#   PLAN=monday.plan docker compose -f docker/compose.yaml up simulation
# PLAN is a file in the folder MISSIONS, by default the checkout's out/.

x-field: &field
  build: { context: .., dockerfile: docker/Dockerfile, target: robot }
  image: vineyard-planner:robot
  # DDS must reach the other machines, and the drivers on this one.
  network_mode: host
  ipc: host
  environment:
    ROS_DOMAIN_ID: ${ROS_DOMAIN_ID:-0}
  restart: unless-stopped

x-desktop: &desktop
  build: { context: .., dockerfile: docker/Dockerfile, target: desktop }
  image: vineyard-planner:desktop
  ipc: host
  environment:
    DISPLAY: ${DISPLAY:-:0}
    ROS_DOMAIN_ID: ${ROS_DOMAIN_ID:-0}
  volumes:
    - /tmp/.X11-unix:/tmp/.X11-unix:ro
    - ${MISSIONS:-../out}:/missions

services:
  base_station:
    <<: *field
    profiles: [base_station]
    command: ros2 launch vineyard_bringup base_station.launch.py plan:=${PLAN:-demo.plan}
    volumes:
      - ${MISSIONS:-../out}:/missions
      - base_station_state:/home/ubuntu/.ros

  husky:
    <<: *field
    profiles: [husky]
    command: >-
      ros2 launch vineyard_bringup husky.launch.py
      namespace:=${NAMESPACE:-a200_0000} robot:=${ROBOT:-0} profile:=${PROFILE:-a200}
      params_file:=/etc/vineyard/husky.yaml
    volumes:
      - ${HUSKY_PARAMS:-../src/vineyard_bringup/config/husky.yaml}:/etc/vineyard/husky.yaml:ro
      - husky_state:/home/ubuntu/.ros

  rviz:
    <<: *desktop
    profiles: [rviz]
    network_mode: host
    command: ros2 launch vineyard_bringup rviz.launch.py

  simulation:
    <<: *desktop
    profiles: [simulation]
    # Loopback alone: no simulated command can reach a real robot.
    network_mode: none
    command: >-
      ros2 launch vineyard_bringup simulation.launch.py
      plan:=${PLAN:-demo.plan} sim:=${SIM:-harmonic} rviz:=true

# The journals, which must outlive a container.
volumes:
  base_station_state:
  husky_state:
