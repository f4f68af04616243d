# How one robot is getting on, for people and displays. Nothing about safety rests on it.
builtin_interfaces/Time stamp
uint32 robot         # its number in the plan
string name          # its namespace
string state         # what it is doing
string reason        # why it is held up or going home early; empty if neither
bool finished        # it is parked at the end of its mission
bool located         # the next three are known
float64 x_m          # metres east of the map's datum, by its own estimate
float64 y_m          # metres north
float64 yaw_rad      # radians anticlockwise from east
float64 elapsed_s    # seconds since the mission began
float64 time_left_s  # seconds of its budget that remain

float64[<=1] battery  # charge from 0 to 1; empty if the robot does not report it
bool plugged_in
string fix_quality    # in plain words
uint32[<=1] row       # that it is in; empty on a headland
uint32 vines_done     # of its part of the plan, on this trip
uint32 vines_planned
uint32 trip           # from 0
uint32 trips          # how many it makes
uint32 protocol       # the version of the fleet protocol that it speaks
