# A driver to its own robot: its laser's newest scan, in the team's frame, or why there is none.

string<=64 team        # the team file's fingerprint
float64[<=2] centre    # where the laser was at the scan's stamp
float64[<=360] ranges  # metres to the nearest return at each degree from the team's x axis.
                       # +inf: none. 0: none, or one nearer than `range_min`. NaN: not seen
float64 range_min
float64 age            # seconds since the scan was taken
string fault           # why the robot must not move on it; the arrays are then empty
