"""Starting and supervising the processes of a fleet. No ROS import."""
