"""The operator's web page and its server. `nodes/console.py` joins them to ROS."""
