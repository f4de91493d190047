"""CSV files and rosbag2 recordings in; recorded runs out."""

from ddc_consensus.logs.log import Log
from ddc_consensus.logs.read import read_log

__all__ = ["Log", "read_log"]
