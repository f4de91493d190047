# A command to a team's leader. Repeat it until a Bulletin has a final Answer.

uint8 APPLY=0      # take `file`
uint8 FORMATION=1  # take `shape`, `spacing` and `frame`; empty or zero leaves one as it is
uint8 DROP=2       # go on without `names`
uint8 REMOVE=3     # the same, and they are no obstacles any longer
uint8 JOIN=4       # take in `names`, which are outside

string<=64 id      # new for each command
string<=100 leader
int64 incarnation  # as in its last Bulletin, so that a restart undoes no refusal; 0 for any
uint8 action
string<=100[<=200] names
string<=100 shape
float64 spacing
string<=100 frame
Revision file
