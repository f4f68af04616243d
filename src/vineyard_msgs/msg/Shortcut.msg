# A robot has left its planned route.
builtin_interfaces/Time stamp
uint32 robot
float64 elapsed_s  # seconds since the mission began
string reason
float64 x_m        # where it was, in metres east of the map's datum
float64 y_m        # and north
