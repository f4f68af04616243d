# A node has done its work for one tick of a simulator's lock-step clock.
builtin_interfaces/Time stamp  # the tick
string node                    # the node's fully qualified name
