"""Any team: `ros2 launch ddc_consensus team.launch.py team:=FILE`. `-s` lists the arguments."""

from launch import LaunchDescription

from ddc_consensus.nodes.launching import describe_launch


def generate_launch_description() -> LaunchDescription:
    return describe_launch()
