# The base station. Copy this file, and name the copy with params_file:=

/fleet/coordinator:
  ros__parameters:
    # Set off as soon as every robot has been heard. Left false, the fleet waits for
    # `vineyard fleet start`, so that nothing moves because a computer was switched on.
    auto_start: false
    # Plan the rest of the mission again after this many new soil readings. 0 is never.
    replan_after_readings: 0

/fleet/planner:
  ros__parameters:
    # Seconds for which a request for a plan waits for the map to be published.
    map_wait_s: 30.0
