# The leader's node to every robot: what has been decided. On each change, and twice a second.

string<=64 team             # as in Revision
string<=100 leader
int64 incarnation           # changes when the leader's process restarts
int64 sequence              # rises with every message of one incarnation
int64 number                # of the running revision
string<=64 running          # its digest, which is the `team` of State, Gain and Slots
bool established            # robots have certified it, so it outranks another file's revision 0
int64 closed                # every proposal up to this number has been decided
string<=64 proposal         # the digest of the revision that is being voted on, if any
bool started                # the leader does not wait for `ddc start`
bool finished               # the run is over
string hold                 # why the whole team must hold, if it must
string<=100[<=200] seen     # the robots outside that every safety filter sees
string<=100[<=200] members
string summary
Answer[<=32] answers
