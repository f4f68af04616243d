# What the coordinator knows of one robot. Unlike RobotStatus, it goes on while the robot is silent.
string NEVER_HEARD="never heard"
string IN_TOUCH="in touch"
string OUT_OF_RANGE="out of range"
string CHARGING="off while charging"
string PARKED="parked"
string OVERDUE="overdue"
string RELEASED="released"
string OTHER_PROTOCOL="other protocol"

uint32 robot
string contact            # one of the above
bool fault                # a person should look into it
string summary            # the same in a plain sentence
float64 silent_s          # seconds since it was last heard, or since the coordinator started
float64[<=1] due_in_s     # seconds until a silent robot is overdue; negative once it is
uint32[<=1] stop          # where it was last heard, by its number on the map
uint32[<=1] row           # that it was in then
uint32[] reserved_rows    # that it may enter unheard
uint32 trip               # from 0
uint32 trips              # how many it makes
bool awaits_send_off      # it is parked between trips, and `send_off` would let it go
uint32 vines_adjusted
