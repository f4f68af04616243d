# The coordinator's view of the mission, for people and displays.
builtin_interfaces/Time stamp
string state              # waiting, running, paused, recalled or replanning
bool started
float64 elapsed_s         # seconds since the mission began
uint32[] held_rows
uint32[] holders          # for each held row, the robot that holds it
uint32[] closed_rows
uint32[] silent_robots    # not heard from lately; their rows stay held
uint32 vines_adjusted
uint32 replans
