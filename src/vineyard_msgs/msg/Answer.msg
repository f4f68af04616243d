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

# A set of rows has a bit for each: row r is bit r % 8 of byte r / 8.
uint32 protocol        # the version that the coordinator speaks
uint32 order           # the number of the operator's latest order, which this answer reflects
uint32 edition         # of the plan that the robot is to follow
uint32 trip            # of that plan, from 0: the one that the robot is on or may set off on
uint64 reservation     # rises whenever reserved is changed by anything but the robot's own word
uint8[] reserved       # rows that the robot may enter without asking, until it gives them back
uint8[] wanted_back    # those of them that it is asked to give back
uint8[] unavailable    # rows that are reserved for robots that are out of touch
float64 max_unheard_s  # how long it may work without an answer; 0 if nothing is reserved
bool may_depart        # it may set off on that trip
bool sent_off          # on the operator's word, so its battery need not be full
