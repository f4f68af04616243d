"""What the simulator nodes share."""
