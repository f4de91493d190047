# What a robot tells the robots that it is linked to.

string team              # the team file's fingerprint, or after a change the revision's digest
int64 incarnation        # changes when the robot's process restarts
int64 sequence           # rises with every message of one incarnation
uint8 phase              # one of Status's constants
bool finished            # the robot will take no further step
int64 step               # steps of following so far; -1 before following
float64[] state          # x(step), then past inputs and states as in a gain's row; empty if unknown

float64[] leader_input   # drivers: the leader's input, relayed as feed-forward
int32 hold_hops          # drivers: hops to the nearest robot that makes the group hold; -1 if none
int32 limit_hops         # drivers: hops to the nearest robot at a limit or filtered; -1 if none
