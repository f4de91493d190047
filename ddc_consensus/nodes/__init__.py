"""rclpy nodes: messages in, a call down, messages out."""

import importlib

from ddc_consensus.errors import InputError


def require_ros() -> None:
    """Say what is missing where the nodes cannot run."""
    remedies = {
        "rclpy": "Source a ROS 2 installation, or run this through `scripts/with-ros` in a clone.",
        "ddc_msgs.msg": "Run `colcon build` in a clone and source `install/setup.bash`, or run "
        "this through `scripts/with-ros` there.",
    }
    for module, remedy in remedies.items():
        try:
            # In a clone, the folder of .msg files imports as an empty namespace package.
            if importlib.import_module(module).__file__ is None:
                raise ImportError("it has not been built")
        except ImportError as error:
            raise InputError(
                "no_ros",
                f"This command needs ROS 2, and `{module.split('.')[0]}` cannot be imported "
                f"({error}). {remedy} `ddc simulate` needs no ROS.",
            ) from None
