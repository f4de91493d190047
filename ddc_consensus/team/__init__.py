"""The team file, the graph and its spectrum."""

from ddc_consensus.team.file.checks import warnings
from ddc_consensus.team.file.load import load_team, parse_team
from ddc_consensus.team.flight.settings import MultirotorPlant
from ddc_consensus.team.model import Robot, Team
from ddc_consensus.team.network import Group, Network
from ddc_consensus.team.protocols import Protocol
from ddc_consensus.team.revision import Member, Revision, Standing
from ddc_consensus.team.settings import (
    Arena,
    Driver,
    Learning,
    LinearPlant,
    LogSource,
    Safety,
    UnicyclePlant,
)
from ddc_consensus.team.world import World
