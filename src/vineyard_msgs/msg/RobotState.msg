# From a robot to the coordinator: its whole state, so that losing or repeating one does no harm.
# All times are in seconds, and none is compared with the receiver's clock.
int32 NO_ROW=-1

builtin_interfaces/Time stamp
uint64 mission
uint32 robot
uint64 identity        # of the executor's journal
uint64 sequence        # never goes back, even after a restart
float64 sent_s         # on the robot's clock, to be echoed
uint32 edition         # of the plan that it follows

uint64 ticket          # names this request; a higher one gives up every lower one
int32 row              # that it asks for or is in, or NO_ROW
bool inside
float64 enter_in_s     # until it is at that row; negative once it has been waiting there
float64 hold_s         # for which it expects to hold the row
float64 booked_from_s  # its bookings before this time in the plan are used or skipped
float64 booked_in_s    # until it expects to reach that point of the plan

uint32 end_row         # with the next two: where and when it could take up a new plan
uint8 end_side
float64 ready_in_s

float64 elapsed_s      # negative until it has checked its mission clock with the coordinator
float64 budget_s       # as shortened by its battery
bool stuck
bool under_way
bool finished          # it has parked at the end of its trip
uint64 deeds_from      # the line of its log at which deeds begins
Deed[] deeds           # the first page of what the coordinator has not confirmed

# A set of rows has a bit for each: row r is bit r % 8 of byte r / 8.
uint32 protocol        # the version that the robot speaks
uint64 log_lines       # in its whole log
uint32 order           # the number of the operator's latest order that it has heard
uint64 reservation     # the latest that it has heard
uint8[] reserved       # the rows of that reservation that it has not given back
uint8[] needed         # rows that the rest of its trip may use
uint32 trip            # from 0
bool charging          # it is parked, and has yet to set off on that trip
bool charged           # it would set off by itself
bool retired           # it does no more work, because its adjustments keep failing
uint32 stop            # the last that it was at, by its number on the map
bool able_to_depart    # it is unplugged, and its battery is not too low for that trip
