# Everything an onlooker needs to know of one robot. No robot reads it.
# Matrices go row by row. An empty array or a not-a-number means "not known".

uint8 WAITING=0
uint8 EXCITING=1
uint8 LEARNING=2
uint8 AGREEING=3
uint8 FOLLOWING=4
uint8 HOLDING=5
uint8 STOPPED=6
uint8 FAILED=7

string team             # the team file's fingerprint
uint8 phase
string reason           # why it waits, holds, has stopped or has failed
string[] waiting_for    # the robots that it misses
bool finished           # it will take no further step
int64 step              # steps of following so far
float64[] state         # as in State
float64 error           # size of its weighted disagreement with the robots it hears
bool filter_active      # the safety filter changes the command; the certificate does not cover that
bool limit_active       # a speed limit changes the command; nor that

int64 round             # gain updates so far
int64 rounds            # gain updates needed
float64[] initial_gain
float64[] gain
float64 coupling
bool certified          # the verdict of its whole group
float64 rate            # the group's proven rate; before a verdict, or after a refusal, its own
bool mixed_team         # the group's certificate holds although robots differ
string[] assumptions    # what its own certificate rests on

int64 samples           # recorded so far, then used
int64 gaps
int64 spikes
float64 holdout_fit
float64 whiteness
float64[] fitted_a      # the fit to its own data
float64[] fitted_b
float64[] riccati       # Theorem 2's solution; exact data only

int64 dropped           # bad messages ignored so far
string last_dropped     # what was wrong with the last of them
