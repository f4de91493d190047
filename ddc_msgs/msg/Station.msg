# Robot to its driver, for a vehicle that would drift in a hold: how it may keep its place.

string team     # the team file's fingerprint
float64[] gain  # certified for the vehicle alone, row by row; empty while there is none
bool in_doubt   # its gain, or the way that it answers commands, has failed: command zero alone
