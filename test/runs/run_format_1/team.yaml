format: 1
period: 0.5
leader: lead
positions:
- 0
defaults:
  plant:
    type: linear
    A:
    - - 1
    B:
    - - 0.5
  learning:
    samples: 6
    noise: none
    input_cost: 0
    solver: riccati
robots:
  lead:
    start:
    - 1
  a:
    hears:
      lead: 2
      b: 1
    start:
    - 4
    offset:
    - -1
  b:
    hears:
      lead: 2
      a: 1
    start:
    - -3
    offset:
    - -2
