"""Where the robot is, and how well that is known."""
