"""A team in Gazebo: `ros2 launch ddc_consensus gazebo.launch.py team:=FILE window:=true`."""

from launch import LaunchDescription

from ddc_consensus.nodes.launching import describe_launch


def generate_launch_description() -> LaunchDescription:
    return describe_launch("turtlebots.yaml", gazebo=True)
