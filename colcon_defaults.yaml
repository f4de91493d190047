# colcon stops looking at the first package it finds, and the root is one.
build: &both_packages
  base-paths: [".", "ddc_msgs"]
graph: *both_packages
info: *both_packages
list: *both_packages
test: *both_packages
