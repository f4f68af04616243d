# A simulated fleet. Copy this file, and name the copy with params_file:=
# Harmonic takes none of this: its robots and sensors are Clearpath's.

# The robots' bodies, which the simulator and the executors must agree on.
/**:
  ros__parameters:
    # The GPS antenna, [forward, left] in metres from the robot's centre.
    antenna_xy: [-0.25, 0.15]
    # Whether the robots have laser scanners.
    scanner: false

/fleet/simulator:
  ros__parameters:
    # The most simulated seconds to a real one. 0.0 is as fast as the nodes keep up.
    pace: 10.0
    # The standard deviation of a GPS fix, in metres.
    gps_sigma_m: 0.08
    # How far the IMU's zero is from east. The robots must find that out for themselves.
    imu_offset_rad: 0.0
    # How fast the batteries drain. 1.0 gives Clearpath's stated runtime.
    battery_drain: 1.0
    # Slippery ground. For each patch: metres east and north of the map's datum, its radius,
    # and the share of its speed that a robot keeps there.
    # patches: [3.6, 12.0, 4.0, 0.4]
