"""Every setting of the team file, declared once: type, limits, meaning and default.

Validation reads these declarations, and `scripts/team-reference` prints them.
"""

from ddc_consensus.team.settings.driver import DRIVER_AXES, Driver, Safety
from ddc_consensus.team.settings.entries import ROBOT, TEAM, UNKNOWN, RobotEntry, TeamEntry
from ddc_consensus.team.settings.formation import EVENT, Event, Formation, FormationChange
from ddc_consensus.team.settings.learning import Learning, LogSource
from ddc_consensus.team.settings.limits import (
    FORMAT,
    MAX_BOXES,
    MAX_CHANGING,
    MAX_DELAY,
    MAX_EVENTS,
    MAX_INPUT_SHIFT,
    MAX_LINKS,
    MAX_ROBOTS,
    MAX_SHAPED,
    MAX_SHAPES,
    MAX_STATES,
)
from ddc_consensus.team.settings.plants import DoubleIntegrator, LinearPlant, UnicyclePlant
from ddc_consensus.team.settings.surroundings import Arena, WorldEntry
