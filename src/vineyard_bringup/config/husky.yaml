# One Husky. Copy this file, measure your robot, and name the copy with params_file:=
# Positions are [forward, left] in metres from the robot's centre, as in its robot.yaml.
# Write each with a decimal point: ROS refuses a list such as [0, 0.2].

/**/executor:
  ros__parameters:
    # The GPS antenna. An error here puts the robot that far off the middle of every aisle.
    antenna_xy: [0.0, 0.0]
    # The standard deviation of a fix, in metres, for a receiver that does not state it.
    gps_sigma_m: 0.1
    # Whether there is a laser scanner on sensors/lidar2d_0/scan, facing forward.
    # Without one, the robot sees no obstacle. With one, it stops when the scans do.
    scanner: false
    scanner_xy: [0.3, 0.0]
