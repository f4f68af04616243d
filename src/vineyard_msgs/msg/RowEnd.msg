# Where a row meets a headland.
uint8 NEAR=0
uint8 FAR=1

uint32 row
uint8 side
