<?xml version="1.0" encoding="UTF-8"?>
<!-- The executor, with Clearpath's usual topics. -->
<profile>
  <topics publish="ALLOW">
    <topic>cmd_vel</topic>
    <topic>diagnostics</topic>
    <topic>map_pose</topic>
    <topic>tf</topic>
    <topic>/fleet/beacons</topic>
    <topic>/fleet/checks</topic>
    <topic>/fleet/robots</topic>
    <topic>/fleet/shortcuts</topic>
    <topic>/fleet/soil_readings</topic>
    <topic>/fleet/states</topic>
  </topics>
  <topics subscribe="ALLOW">
    <topic>joy_teleop/bt_quality_stop</topic>
    <topic>platform/bms/state</topic>
    <topic>platform/emergency_stop</topic>
    <topic>platform/odom/filtered</topic>
    <topic>platform/safety_stop</topic>
    <topic>sensors/gps_0/fix</topic>
    <topic>sensors/imu_0/data</topic>
    <topic>sensors/lidar2d_0/scan</topic>
    <topic>tf</topic>
    <topic>tf_static</topic>
    <topic>/fleet/answers</topic>
    <topic>/fleet/beacons</topic>
    <topic>/fleet/plan</topic>
  </topics>
  <actions call="ALLOW">
    <action>adjust_emitter</action>
    <action>probe</action>
  </actions>
</profile>
