# A monitor to consoles, ten times a second while one listens. No robot reads it.
# A place is x, y and z in the team's frame. A not-a-number means "not known".

string leader
string[] names       # every robot, those outside the team too
string[] followers   # those that the verdict is on
float64[] points     # a place for each name: the point that is steered
float64[] slots      # where the formation wants that point
float64[] reaches    # for each name, metres from its centre to that point
float64[] radii      # for each name; 0 if the team file gives no size
int32[] links        # pairs of indices into `names`: a robot, and one that it hears
bool in_metres       # else a place is the `positions` of a linear plant, or its first two states
bool flies
float64 period
float64 tolerance
bool certified
bool by_margin       # the certificate is a statistical margin, not a proof
bool converged
