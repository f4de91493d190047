# One of a team's own `formation.shapes`.

string<=100 name
float64[<=600] slots  # row by row
