# All that a running team can change. Number 0 is its team file.

string<=64 team              # a fingerprint of the team's settings that no revision can change
int64 number
string<=64[<=256] files      # fingerprints of the files that its nodes run on, the first one first
string<=64[<=64] requests    # the last requests that were carried out
string cause                 # what brought it about
bool checked                 # robots certify it before they promise; false while some have no data
string<=100 leader
string<=100 protocol
bool makes_links             # the graph is made for the active robots, and `hears` is empty
string<=100 shape            # empty: the offsets were given
float64 spacing
string<=100 frame
Shape[<=32] shapes
Member[<=200] members
