"""The nodes' links to the outside: Clearpath's drivers, the payload and the planner."""
