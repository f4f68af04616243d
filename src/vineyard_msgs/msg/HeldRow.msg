uint32 row
uint32[] holders  # one robot, unless another has turned up in a row that was released
