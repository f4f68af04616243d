"""Gazebo: worlds for Harmonic and Gazebo 11, and Gazebo 11 as the robots' physics."""
