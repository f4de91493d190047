"""A Nav2 map, which is a YAML file and an image, as rectangles."""

from pathlib import Path

from ddc_consensus.errors import TeamFileError
from ddc_consensus.team.file.kinds import Array


def read_map(path: Path) -> Array:
    """The occupied cells, as rows of ``World.boxes``. Raises TeamFileError."""
    raise TeamFileError("map", f"{path} cannot be read.")
