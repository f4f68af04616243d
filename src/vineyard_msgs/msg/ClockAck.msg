# A node has done its work for a tick of a simulator's lock-step clock.
string node                       # its fully qualified name
builtin_interfaces/Time next_due  # the clock may run up to here before it waits for the node again
