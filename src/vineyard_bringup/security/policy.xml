<?xml version="1.0" encoding="UTF-8"?>
<!-- The SROS2 policy of a fleet. docs/ros-interface.md says how to use it. -->
<policy version="0.2.0" xmlns:xi="http://www.w3.org/2001/XInclude">
  <enclaves>
    <!-- The base station. -->
    <enclave path="/base">
      <profiles>
        <profile ns="/fleet" node="map_server">
          <xi:include href="node.xml" xpointer="xpointer(/profile/*)"/>
          <topics publish="ALLOW">
            <topic>aisle_graph</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>plan</topic>
            <topic>soil_readings</topic>
          </topics>
        </profile>
        <profile ns="/fleet" node="planner">
          <xi:include href="node.xml" xpointer="xpointer(/profile/*)"/>
          <topics subscribe="ALLOW">
            <topic>aisle_graph</topic>
          </topics>
          <actions execute="ALLOW">
            <action>plan_mission</action>
          </actions>
        </profile>
        <profile ns="/fleet" node="coordinator">
          <xi:include href="node.xml" xpointer="xpointer(/profile/*)"/>
          <topics publish="ALLOW">
            <topic>answers</topic>
            <topic>plan</topic>
            <topic>status</topic>
            <topic>vine_outcomes</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>soil_readings</topic>
            <topic>states</topic>
            <topic>status</topic>
          </topics>
          <services reply="ALLOW">
            <service>close_row</service>
            <service>open_row</service>
            <service>pause</service>
            <service>recall</service>
            <service>release_robot</service>
            <service>release_row</service>
            <service>replan</service>
            <service>resume</service>
            <service>send_off</service>
            <service>start</service>
          </services>
          <actions call="ALLOW">
            <action>plan_mission</action>
          </actions>
        </profile>
        <profile ns="/fleet" node="markers">
          <xi:include href="node.xml" xpointer="xpointer(/profile/*)"/>
          <topics publish="ALLOW">
            <topic>markers/driven</topic>
            <topic>markers/heat_map</topic>
            <topic>markers/planned</topic>
            <topic>markers/robots</topic>
            <topic>markers/rows</topic>
            <topic>markers/shortcuts</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>aisle_graph</topic>
            <topic>plan</topic>
            <topic>robots</topic>
            <topic>shortcuts</topic>
            <topic>status</topic>
          </topics>
        </profile>
        <profile ns="/fleet" node="console">
          <xi:include href="node.xml" xpointer="xpointer(/profile/*)"/>
          <topics subscribe="ALLOW">
            <topic>checks</topic>
            <topic>plan</topic>
            <topic>robots</topic>
            <topic>status</topic>
            <topic>vine_outcomes</topic>
          </topics>
          <services request="ALLOW">
            <service>close_row</service>
            <service>open_row</service>
            <service>pause</service>
            <service>recall</service>
            <service>release_robot</service>
            <service>replan</service>
            <service>resume</service>
            <service>send_off</service>
            <service>start</service>
          </services>
        </profile>
      </profiles>
    </enclave>

    <!-- Wherever `vineyard fleet` or rviz runs. -->
    <enclave path="/operator">
      <profiles>
        <profile ns="/" node="operator">
          <topics publish="ALLOW">
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/fleet/checks</topic>
            <topic>/fleet/robots</topic>
            <topic>/fleet/status</topic>
          </topics>
          <services reply="ALLOW">
            <service>~/get_type_description</service>
          </services>
          <services request="ALLOW">
            <service>/fleet/close_row</service>
            <service>/fleet/open_row</service>
            <service>/fleet/pause</service>
            <service>/fleet/recall</service>
            <service>/fleet/release_robot</service>
            <service>/fleet/release_row</service>
            <service>/fleet/replan</service>
            <service>/fleet/resume</service>
            <service>/fleet/send_off</service>
            <service>/fleet/start</service>
          </services>
        </profile>
        <profile ns="/" node="rviz">
          <topics publish="ALLOW" subscribe="ALLOW">
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
            <topic>/tf</topic>
            <topic>/tf_static</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/fleet/markers/*</topic>
            <topic>/*/map_pose</topic>
            <topic>/*/robot_description</topic>
            <topic>/*/scan</topic>
            <topic>/*/tf</topic>
            <topic>/*/tf_static</topic>
          </topics>
          <services reply="ALLOW">
            <service>/rviz*</service>
            <service>/transform_listener*</service>
            <service>/vineyard_frame/*</service>
          </services>
        </profile>
      </profiles>
    </enclave>

    <!-- One for each robot. Copy it, and write the namespace in its four places. -->
    <enclave path="/a200_0000">
      <profiles>
        <profile ns="/a200_0000" node="executor">
          <xi:include href="node.xml" xpointer="xpointer(/profile/*)"/>
          <xi:include href="executor.xml" xpointer="xpointer(/profile/*)"/>
        </profile>
        <profile ns="/a200_0000" node="payload">
          <xi:include href="node.xml" xpointer="xpointer(/profile/*)"/>
          <xi:include href="payload.xml" xpointer="xpointer(/profile/*)"/>
        </profile>
        <profile ns="/a200_0000" node="platform">
          <xi:include href="platform.xml" xpointer="xpointer(/profile/*)"/>
        </profile>
      </profiles>
    </enclave>

    <enclave path="/a200_0001">
      <profiles>
        <profile ns="/a200_0001" node="executor">
          <xi:include href="node.xml" xpointer="xpointer(/profile/*)"/>
          <xi:include href="executor.xml" xpointer="xpointer(/profile/*)"/>
        </profile>
        <profile ns="/a200_0001" node="payload">
          <xi:include href="node.xml" xpointer="xpointer(/profile/*)"/>
          <xi:include href="payload.xml" xpointer="xpointer(/profile/*)"/>
        </profile>
        <profile ns="/a200_0001" node="platform">
          <xi:include href="platform.xml" xpointer="xpointer(/profile/*)"/>
        </profile>
      </profiles>
    </enclave>
  </enclaves>
</policy>
