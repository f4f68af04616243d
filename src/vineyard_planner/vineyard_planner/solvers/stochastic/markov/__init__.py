"""The parts of the cmdp solver: chapters 6 to 9 of the dissertation."""
