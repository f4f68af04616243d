"""What one laser scan shows: objects, rows, row ends and the robot's own motion."""
