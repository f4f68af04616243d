"""The event simulator, the kinematic Husky and the Gazebo world writer."""
