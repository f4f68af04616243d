# A map: rows of stops, joined at their ends by two headlands.
# Stops are numbered row after row, from the near end. A row's first and last stops are its ends.
builtin_interfaces/Time stamp

uint32[] row_offsets        # each row's first stop, and then the count of all stops
float32[] near_headland_s   # for each row but the last: seconds to the next row's end
float32[] far_headland_s
uint32[] near_reach         # for each row: the most edges that can be driven from that end
uint32[] far_reach
float32 turn_s              # seconds to turn into or out of a row
RowEnd depot

# One value for each stop.
float32[] edge_s            # seconds from the stop before it; 0 for a row's first
float32[] reward            # |target - moisture| in percent by volume, or a grid's value
bool[] too_wet              # the emitter is to be closed, not opened
bool[] is_vine
float32[] second_reward     # the kriging variance in percent squared; empty if there is none
float32[] x_m               # metres east of the datum; empty for a reward grid
float32[] y_m               # metres north of the datum, by true north

float64 datum_latitude_deg
float64 datum_longitude_deg
uint32 readings             # how many of the robots' own soil readings the map has taken in
uint8[] file                # all of the map, at full precision: the bytes of a map file
