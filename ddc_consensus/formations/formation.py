"""What a robot asks of a formation, and the formation that keeps to the team's axes."""

from typing import Protocol

import numpy as np

from ddc_consensus.consensus.config import Role
from ddc_consensus.consensus.messages import Array


class Formation(Protocol):
    """The slots of one robot and of those that it hears."""

    def offsets(self, now: float) -> Array:
        """Each slot's state less the leader's, so its velocity too. The robot's own comes first."""


class FixedFormation:
    """Slots that stand still beside the leader, whichever way it faces."""

    def __init__(self, role: Role) -> None:
        self._offsets = np.vstack([role.offset, role.heard_offsets])

    def offsets(self, now: float) -> Array:
        """The team file's offsets."""
        return self._offsets
