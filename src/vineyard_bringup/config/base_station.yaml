# The base station. Copy this file, and name the copy with params_file:=

/fleet/coordinator:
  ros__parameters:
    # Set off as soon as every robot has been heard. Left false, the fleet waits for
    # `vineyard fleet start`, so that nothing moves because a computer was switched on.
    auto_start: false
    # Plan the rest of the mission again after this many new soil readings. 0 is never.
    replan_after_readings: 0
    # Seconds for which a robot may work without an answer. -1.0 is no limit. At 0.0 no rows are
    # reserved, and a robot needs the radio at every row.
    max_unheard_s: -1.0
    # Between the trips of a shift, a charged robot waits for `vineyard fleet send-off`.
    wait_for_send_off: false

/fleet/planner:
  ros__parameters:
    # Seconds for which a request for a plan waits for the map to be published.
    map_wait_s: 30.0

# With console:=true.
/fleet/console:
  ros__parameters:
    # 0.0.0.0 lets a tablet on the fleet's network reach it.
    address: 127.0.0.1
    port: 8080
