# A plan that has passed the route checker.
string solver
float64 reward               # in the map's unit; a mean, if the plan has a risk
float64 upper_bound          # no plan collects more
float64[<=1] second_reward   # empty unless the plan takes samples
float64[<=1] predicted_risk  # the chance, 0 to 1, that a robot is home late
float64[] home_s             # for each robot: seconds from the mission's start to its goal
string[] notes               # what the user should be told
uint8[] file                 # all of the plan, with its map: the bytes of a plan file

uint64 mission               # set by the coordinator when it puts the plan to work; else 0
uint32 edition               # rises with each replan of that mission
uint32 trips                 # the most that any robot makes
