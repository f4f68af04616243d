"""From a map to a plan. The registry finds each method by name."""
