"""What stands on the floor of a simulation. Only plants and pictures know of it."""

from ddc_consensus.team.world.geometry import World
