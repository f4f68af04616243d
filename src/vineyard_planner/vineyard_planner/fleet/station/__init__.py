"""The parts of the coordinator."""
