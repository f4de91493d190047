"""A wedge that follows its leader through a door, by its lasers and its localisation."""

from launch import LaunchDescription

from ddc_consensus.nodes.launching import describe_launch


def generate_launch_description() -> LaunchDescription:
    return describe_launch("doorway.yaml")
