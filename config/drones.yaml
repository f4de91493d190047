# Three drones form up behind a leader that climbs and turns.
# With sim:=false the same file flies PX4 drones over MAVROS. Read docs/drones.md first.
format: 1
period: 0.1
seed: 1
leader: d0
max_delay: 2
min_distance: 1.0   # sideways, so that none flies through another's downwash
formation: {shape: wedge, spacing: 2.5}
arena: {min: [-9, -6, 0], max: [10, 12, 6]}

defaults:
  driver: {type: multirotor, autopilot: px4, max_speed: 1.0, min_height: 1.0}
  plant: {type: multirotor, height: 2.0, gusts: 0.3, delay: 0.05, odom_noise: 0.003}

# `origin` is [x, y, z]: where a drone was switched on, east, north and up.
robots:
  d0: {origin: [0, 0, 0], drive: [[15, 0, 0, 0], [20, 0.5, 0.12, 0.08]]}   # s, m/s, rad/s, m/s up
  d1: {origin: [-3, 3, 0]}
  d2: {origin: [-3, -3, 0]}
  d3: {origin: [-6, 0, 0]}
