# What a plant or a driver tells its robot. Somebody else's plant fills in the first three fields.

int64 step               # counts the plant's steps; the command that answers it repeats the number
float64[] state          # x(step); under `learning.history` a driver adds its past samples
float64[] applied_input  # the input really applied from step - 1 to step; zeros at first

string team              # the team file's fingerprint; not checked when empty
float64 heading          # drivers: the base's yaw in the team's frame, in radians
bool stopped             # drivers: latched until `ddc start`
string fault             # drivers: why the state cannot be trusted now; empty when it can
