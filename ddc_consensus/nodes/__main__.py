"""`python -m ddc_consensus.nodes EXECUTABLE …` runs a node where `ros2 run` is not at hand."""

import sys

from ddc_consensus.nodes.main import execute

_EXECUTABLES = "plant", "robot", "driver", "pilot", "monitor", "gazebo"

if len(sys.argv) < 2 or sys.argv[1] not in (*_EXECUTABLES, "crowd"):  # That is `ddc run`'s own.
    print(f"ddc: name one of {', '.join(_EXECUTABLES)} first.", file=sys.stderr)
    sys.exit(2)
execute(sys.argv[1], sys.argv[2:])
