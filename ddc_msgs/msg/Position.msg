# Where a driver's base is, for the other robots' safety filters alone. Team frame, SI units.

string team         # the team file's fingerprint
float64[] state     # position and velocity of the look-ahead point: x, y, vx, vy; or x, y, z, vx, vy, vz
float64 heading     # the base's yaw
