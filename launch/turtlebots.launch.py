"""Three TurtleBots behind a leader: simulated ones, or real ones with `sim:=false`."""

from launch import LaunchDescription

from ddc_consensus.nodes.launching import describe_launch


def generate_launch_description() -> LaunchDescription:
    return describe_launch("turtlebots.yaml")
