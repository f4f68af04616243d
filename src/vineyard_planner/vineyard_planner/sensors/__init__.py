"""From the messages of a Husky's drivers to the pilot's readings.

Nothing here imports ROS. A message is any object with the fields of its ROS type, so the executor
and `vineyard replay` read a robot in the same way.
"""
