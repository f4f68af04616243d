<?xml version="1.0" encoding="UTF-8"?>
<!-- Clearpath's nodes and your drivers: anything in the robot's own namespace. -->
<profile>
  <topics publish="ALLOW" subscribe="ALLOW">
    <topic>*</topic>
    <topic>/parameter_events</topic>
    <topic>/rosout</topic>
  </topics>
  <services reply="ALLOW" request="ALLOW">
    <service>*</service>
  </services>
  <actions call="ALLOW" execute="ALLOW">
    <action>*</action>
  </actions>
</profile>
