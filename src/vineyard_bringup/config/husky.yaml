# One Husky. Copy this file, and name the copy with params_file:=
# A launch argument overrides it only when it is given. `vineyard fleet check` shows what is wrong.
# Write each number of a list with a decimal point: ROS refuses a list such as [0, 0.2].

/**/executor:
  ros__parameters:
    # a200 or a300.
    profile: a200
    # Whether there is a laser scanner. With one, the robot steers by the rows, stops for
    # obstacles, and stops when the scans do. Without one, it follows GPS and sees nothing.
    scanner: false

    # The sensors' topics, in the robot's namespace. A Duro's fix may be sensors/gps_0/navsatfix,
    # and a Fixposition's is sensors/ins_0/gps_0/fix.
    gps_topic: sensors/gps_0/fix
    imu_topic: sensors/imu_0/data
    odometry_topic: platform/odom/filtered
    scan_topic: sensors/lidar2d_0/scan

    # The standard deviation of a fix, in metres, for a receiver that does not state it.
    gps_sigma_m: 0.1

    # The mounts are read from tf_static, that is, from robot.yaml. Set these only to override it.
    # Places are [forward, left] in metres from the robot's centre, and heights are above the ground.
    # antenna_xy: [-0.25, 0.15]
    # antenna_height_m: 0.55
    # scanner_xy: [0.3, 0.0]
    # scanner_height_m: 0.45
    # Roll, pitch and yaw from base_link, in radians. Upside down is [3.1416, 0.0, 0.0].
    # imu_rpy: [0.0, 0.0, 0.0]
    # scanner_rpy: [0.0, 0.0, 0.0]
