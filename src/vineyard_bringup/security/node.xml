<?xml version="1.0" encoding="UTF-8"?>
<!-- What each of our nodes has: logs, diagnostics and parameters. -->
<profile>
  <topics publish="ALLOW">
    <topic>/diagnostics</topic>
    <topic>/parameter_events</topic>
    <topic>/rosout</topic>
  </topics>
  <services reply="ALLOW">
    <service>~/describe_parameters</service>
    <service>~/get_parameter_types</service>
    <service>~/get_parameters</service>
    <service>~/get_type_description</service>
    <service>~/list_parameters</service>
    <service>~/set_parameters</service>
    <service>~/set_parameters_atomically</service>
  </services>
</profile>
