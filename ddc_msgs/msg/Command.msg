# What a robot asks of its plant or driver.

int64 step       # the step of the measurement that this answers
float64[] input  # u(step)
bool recording   # the input is excitation
bool reset       # a simulated plant returns to its `start`, and a driver waits for `ddc start`;
                 # any other plant takes this as one more step
string team      # the team file's fingerprint; not checked when empty
