"""`python -m ddc_consensus.nodes EXECUTABLE …` runs a node where `ros2 run` is not at hand."""

import sys

from ddc_consensus.nodes.main import execute

if sys.argv[1:2] not in (["plant"], ["robot"], ["driver"], ["pilot"], ["monitor"]):
    print("ddc: name one of plant, robot, driver, pilot and monitor first.", file=sys.stderr)
    sys.exit(2)
execute(sys.argv[1], sys.argv[2:])
