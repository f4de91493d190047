# A wedge 1.4 m wide follows its leader through a door of 0.8 m, and forms again.
# The followers see the walls by laser, and localisation corrects their drifting odometry.
# See docs/surroundings.md.
format: 1
period: 0.1
seed: 1
leader: tb0
max_delay: 2
min_distance: 0.3
tolerance: 0.08     # localisation is only so good
formation: {shape: wedge, spacing: 0.7, frame: turning}
arena: {min: [-2.5, -2], max: [5.5, 2]}

world:
  walls: [[1.2, 0.4, 1.2, 2], [1.2, -0.4, 1.2, -2]]   # the door lies between them
  boxes: [[3, 1.6, 0.6, 0.4]]

defaults:
  driver: {type: diff_drive, max_speed: 0.22, max_turn_rate: 2.84,
           max_wheel_speed: 0.2, wheel_separation: 0.16,
           radius: 0.125, scan: scan, localisation: amcl_pose}
  plant: {type: unicycle, lag: 0.25, delay: 0.1, command_step: 0.01, odom_noise: 0.001,
          odom_drift: 0.05, localisation_noise: 0.03}
  learning: {history: 6, samples: 400, radius: 0.4, state_cost: [1, 1, 0.1, 0.1], input_cost: 0.1}

robots:
  tb0: {origin: [0, 0, 0], drive: [[45, 0.1, 0]]}   # it waits whenever the team falls behind
  tb1: {origin: [-0.7, 0.4, 0]}
  tb2: {origin: [-0.7, -0.4, 0]}
  tb3: {origin: [-1.4, 0.8, 0]}
  tb4: {origin: [-1.4, -0.8, 0]}
