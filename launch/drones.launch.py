"""Three drones that form up behind a leader that climbs and turns."""

from launch import LaunchDescription

from ddc_consensus.nodes.launching import describe_launch


def generate_launch_description() -> LaunchDescription:
    return describe_launch("drones.yaml")
