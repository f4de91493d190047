# A robot to its leader's node: what it runs, how it votes, and how it is.
# On each change, and twice a second.

string<=64 team              # as in Revision
string<=100 leader
string<=100 name
int64 incarnation            # changes when the robot's process restarts
int64 sequence               # rises with every message of one incarnation
string<=64 file              # the fingerprint of its team file
string<=100[<=100] settings  # as in Member

int64 number                 # of the revision that it runs
string<=64 running           # its digest
int64 closed                 # as in the last Bulletin that it acted on
int64 proposed               # the number of the proposal that it considers; 0 if none
string<=64 proposal          # its digest
bool promised                # it agrees, and holds until it hears the outcome
string refusal               # why its group has no gain for the proposal

bool has_data
float64[<=1024] gain         # its group's certified gain, if there is one
float64[<=3] point           # where its steered point is, if that is known
string<=100[<=200] sees      # the robots outside whose position it has
string hold                  # its own reason not to move
bool latched                 # it waits for `ddc start`
bool moving                  # it is exciting, or has just told its base to move
bool stalled                 # it is getting no closer to its slot, and no wall is to blame
bool behind                  # the leader should wait for it
bool finished
string failure
