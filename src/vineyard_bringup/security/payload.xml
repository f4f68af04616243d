<?xml version="1.0" encoding="UTF-8"?>
<!-- Your payload, or the simulated one. -->
<profile>
  <topics subscribe="ALLOW">
    <topic>/fleet/aisle_graph</topic>
  </topics>
  <actions execute="ALLOW">
    <action>adjust_emitter</action>
    <action>probe</action>
  </actions>
</profile>
