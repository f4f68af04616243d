# The coordinator's view of the mission, for people and displays.
builtin_interfaces/Time stamp
string state            # waiting, running, paused, recalled, replanning or finished
bool started
float64 elapsed_s       # seconds since the mission began
uint32 robots           # how many the plan has
HeldRow[] held_rows
uint32[] closed_rows
uint32[] heard_robots
uint32[] silent_robots  # not heard from lately; their rows stay held
uint32 vines_adjusted
uint32 replans
string replan_error     # why the last replan was given up; empty if it was not
string record_file      # the vines adjusted, on the coordinator's machine
uint64 instance         # tells this coordinator from any other
float64 uptime_s        # seconds for which it has run

uint64 mission            # as in Plan
uint32 edition            # of the latest plan
uint32 protocol           # the version that the coordinator speaks
RobotContact[] contacts   # one for each robot
OperatorOrder[] orders    # oldest first: the latest few, and every one that somebody has not heard
string replan_result      # what came of the last replan that was installed
float64 max_unheard_s     # how long a robot may work without an answer
