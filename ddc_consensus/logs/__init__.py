"""CSV files and ROS bags in."""

from ddc_consensus.logs.read import list_columns, read_log
