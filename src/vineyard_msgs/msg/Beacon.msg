# What each robot tells the others, so that they can share the headlands.
uint8 DRIVING=0
uint8 IN_ROW=1
uint8 WAITING=2
uint8 STOPPED=3
uint8 PARKED=4

builtin_interfaces/Time stamp  # on the sender's clock
uint32 robot
float64 stamp_s                # seconds on the sender's clock, which others echo in heard_s
float64[] route_m              # x, y, x, y...: where it is, then its way ahead, in map metres
float64 claim_m                # metres of that way that it may drive without telling anyone
int64 ticket                   # of two that are driving, the lower goes first
uint8 state
float64[] heard_s              # for each robot, the last stamp_s heard from it; -inf for none
