# The samples that a robot learns from, sent once for recorders. Not-a-number marks a gap.

string team       # the team file's fingerprint
float64[] states  # one row a sample, row by row
float64[] inputs  # the input applied from each row on; as many rows, the last one a gap
