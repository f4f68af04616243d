# One robot's part in a mission. Times count from the mission's start.
float64 budget_s         # seconds by which it must be at its goal
float64 speed 1.0        # relative to an A200
RowEnd[<=1] start        # empty for the depot
RowEnd[<=1] goal         # empty for the depot
float64 ready_s          # seconds before it can be at its start

uint32[<=1] trips_left       # in a replan of a shift: its trips from now on, this one included
float64[<=1] later_budget_s  # likewise: the budget of each later trip; empty for budget_s
