"""CSV files and ROS bags in; recorded runs out."""

from ddc_consensus.logs.log import Log
from ddc_consensus.logs.read import list_columns, read_log

__all__ = ["Log", "list_columns", "read_log"]
