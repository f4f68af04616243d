# What has become of each stop, for displays. The record file has the same, with who and when.
uint8 UNTOUCHED=0
uint8 ADJUSTED=1
uint8 UNCONFIRMED=2
uint8 PROBED=3
uint8 EARLIER=4
uint8 FAILED=5
uint8 UNREPORTED=6  # unconfirmed only because its robot still holds the row, and may yet report

uint64 mission
uint8[] outcomes    # one for each stop of the map
