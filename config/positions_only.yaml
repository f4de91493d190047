# Three double integrators that measure only where they are, to a millimetre, behind a leader
# that coasts. Their gain works the velocity out from the last six positions and inputs.
format: 1
period: 0.1
seed: 1
leader: leader
positions: [0, 1]   # of the two numbers that a robot measures
tolerance: 0.02     # the sensors' noise never leaves the error

defaults:
  plant:
    type: linear    # the state is x, y, vx and vy, and `C` picks what is measured
    A: [[1, 0, 0.1, 0], [0, 1, 0, 0.1], [0, 0, 1, 0], [0, 0, 0, 1]]
    B: [[0.005, 0], [0, 0.005], [0.1, 0], [0, 0.1]]
    C: [[1, 0, 0, 0], [0, 1, 0, 0]]
    sensor_noise: 0.001
  learning: {history: 6, samples: 1000, amplitude: 3, input_cost: 0.1}

# `start` is a plant's whole state. `offset` is in what the robots measure.
robots:
  leader: {start: [0, 0, 0.3, 0.1]}
  left: {start: [-3, 2, 0, 0], offset: [-1, 1], hears: {leader: 2, tail: 1}}
  tail: {start: [-4, -1, 0, 0.5], offset: [-2, 0], hears: {left: 1, right: 1}}
  right: {start: [1, -3, -0.4, 0], offset: [-1, -1], hears: {leader: 2, tail: 1}}
