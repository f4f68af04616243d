# An order that changes what robots may do, and who has yet to hear it.
uint32 number               # rises with each order of a mission
string name                 # start, pause, resume, recall, replan, close or open
uint32[<=1] row             # for close and open
float64 elapsed_s           # when it was given, in seconds since the mission began
uint32[] unheard_robots     # have not confirmed it, and are not parked for good
uint32[] may_enter_robots   # for close: those of them that hold the row, and so may still enter it
