# One robot of a Revision. Team frame, SI units.

uint8 ACTIVE=0   # it has links and a slot; all others are outside the team, and are obstacles
uint8 NEW=1      # it may excite, and waits for the change that brings it in
uint8 JOINING=2  # it may excite, and is taken in as soon as it has data
uint8 LOST=3     # it joins when it comes back
uint8 DROPPED=4

string<=100 name
uint8 standing
string note                   # why it is outside
string<=100[<=200] hears      # whoever hears a robot that is outside hears the leader instead
float64[<=200] weights
float64[<=3] offset           # its slot, in the formation's frame
float64[<=1024] gain          # the gain that its group keeps, row by row; empty to design one
float64[<=6] last_seen        # outside: its centre, then its velocity

string<=100 type              # its `driver.type`
float64 look_ahead
float64 radius                # 0 if its team gives no size
float64 max_speed
float64 top_speed             # what it can keep up, within all of its limits
bool stops_itself
string<=100[<=100] settings   # `setting=checksum`, for what no revision can change
