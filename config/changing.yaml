# A team that changes while it runs. It has a shape in place of offsets, and no links of its own.
# `events` plays what you would otherwise type: see docs/changes.md.
format: 1
period: 0.1
seed: 1
leader: tb0
max_delay: 2
min_distance: 0.3
on_loss: continue
formation: {shape: wedge, spacing: 0.7, frame: turning}

defaults:
  driver: {type: diff_drive, max_speed: 0.22, max_turn_rate: 2.84,
           max_wheel_speed: 0.2, wheel_separation: 0.16}
  plant: {type: unicycle, lag: 0.25, delay: 0.1, command_step: 0.01, odom_noise: 0.001}
  learning: {history: 6, radius: 0.4, state_cost: [1, 1, 0.1, 0.1], input_cost: 0.1}

robots:
  tb0:
    origin: [0, 0, 0]
    drive: [[10, 0, 0], [16, 0.07, 0.1], [60, 0.07, 0], [35, 0, 0], [30, 0.07, -0.05]]
  tb1: {origin: [-1.2, 0.9, 0]}
  tb2: {origin: [-1.2, -0.9, 0]}
  tb3: {origin: [2.2, 3.0, 1.6]}

events:
  - {at: 30, formation: {shape: column, frame: trail}}
  - {at: 40, join: tb3}
  - {at: 100, lose: tb1}   # a flat battery
