# A line of a robot's log.
uint8 BEGUN=0     # an emitter was about to be touched; with nothing after it, the outcome is unknown
uint8 ADJUSTED=1
uint8 FAILED=2    # the emitter is certainly as it was
uint8 PROBED=3
uint8 BLOCKED=4   # the row is blocked beside this stop

uint8 act
float64 elapsed_s  # seconds since the mission began
uint32[] stops     # by their numbers on the map
