# From the coordinator to one robot, in reply and on every change. All times are in seconds.
uint8 WAITING=0
uint8 RUNNING=1
uint8 PAUSED=2
uint8 RECALLED=3

builtin_interfaces/Time stamp
uint64 mission
uint32 robot
uint64 identity    # of the one executor that is accepted as this robot
uint64 sequence
uint64 heard       # the sequence of the newest state from the robot
float64 echo_s     # that state's sent_s
uint8 mode
float64 elapsed_s  # since the mission began
uint64 ticket
bool granted       # the robot holds the row of that ticket
float64 wait_s     # if not, the likely time until it does
uint64 deeds_kept  # lines of the robot's log that are safely on disk
uint32[] avoid     # rows that are closed, or held by a robot that is lost or stuck
