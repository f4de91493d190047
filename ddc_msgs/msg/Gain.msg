# One numbered round of the agreement on a gain.

string team        # the team file's fingerprint, or after a change the revision's digest
int64 incarnation  # changes when the robot's process restarts
int64 epoch        # rises when the group begins again: after a restart, or with gentler gains
int64 round        # negative while waiting for everyone's gain; past the last update, verdicts spread
float64[] gain     # inputs x states, row by row
float64 coupling   # the factor in front of the gain
float64 rate       # the worst rate proven by the robots heard of so far
bool mixed_team    # all of those robots also hold the mixed-team certificate
bool agreed        # every robot of the group has certified the gain
string refusal     # why this robot will never pass this round; empty if it may
