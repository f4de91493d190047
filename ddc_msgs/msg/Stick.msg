# A console to the leader's driver. Repeat it within `driver.command_timeout`; all zeros let go.
# Each number is a share of the driver's limit, from -1 to 1.

string<=64 source  # tells one pair of hands from another; the first to drive keeps the leader
float64 forward
float64 left       # for a base that moves sideways
float64 turn       # positive to the left
