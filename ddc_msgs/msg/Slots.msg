# The leader's node to every follower, each period, once slots move.
# Each array has a row for each active robot of the revision, in its order: metres from the
# leader's steered point along the team's axes, or metres a second.

string<=64 team                   # the revision's digest
int64 incarnation                 # changes when the leader's process restarts
int64 sequence                    # rises with every message of one incarnation
float64[<=600] offsets            # where the slots are, which robots steer by
float64[<=600] velocities
float64[<=600] targets            # where the formation wants them, which errors are judged by
float64[<=600] target_velocities
