# Some of the soil readings that one robot has taken in its mission. Any may come again.
builtin_interfaces/Time stamp
uint64 mission              # as in Plan; 0 for readings that belong to no mission
uint32 robot
float64[] x_m               # metres east of the map's datum
float64[] y_m               # metres north
float64[] moisture_percent  # by volume
string unit                 # as in Probe; readings in another unit than the map's are dropped
