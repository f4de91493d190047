# The leader's word on one Request.

uint8 WORKING=0
uint8 BLOCKED=1  # it waits for something that may never come
uint8 DONE=2     # every robot has switched
uint8 REFUSED=3  # none has, and none will
uint8 INVALID=4  # the same, and the request itself is wrong

string<=64 id
uint8 result
string reason
