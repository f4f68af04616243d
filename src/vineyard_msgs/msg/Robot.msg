# One robot's part in a mission. Times count from the mission's start.
float64 budget_s         # seconds by which it must be at its goal
float64 speed 1.0        # relative to an A200
RowEnd[<=1] start        # empty for the depot
RowEnd[<=1] goal         # empty for the depot
float64 ready_s          # seconds before it can be at its start
