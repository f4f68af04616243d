"""`vineyard replay`: what the pilot would have made of a drive in a ROS 2 bag. It needs no ROS."""
