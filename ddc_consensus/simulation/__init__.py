"""Simulated plants, and a whole team without ROS."""

from collections.abc import Callable, Mapping

from ddc_consensus.consensus.recording import Samples
from ddc_consensus.errors import TeamFileError
from ddc_consensus.monitoring.listener import RunListener
from ddc_consensus.monitoring.outcome import Outcome
from ddc_consensus.simulation.batch import BatchSimulation
from ddc_consensus.simulation.realtime import RealtimeSimulation, play
from ddc_consensus.team import Team


def require_plants(team: Team) -> None:
    """Refuse to simulate a team in which some robot has no plant."""
    for name, robot in team.robots.items():
        if robot.plant is None:
            raise TeamFileError(
                "no_plant",
                f"{team.path}: {name} has no `plant`, so there is nothing to simulate. Give it "
                "one, or use `ddc run` with the real robot.",
            )


def simulate(
    team: Team,
    steps: int | None,
    listener: RunListener,
    saved: Mapping[str, Samples],
    say: Callable[[str], None],
) -> Outcome:
    """Run a team whose robots all have plants. ``saved`` samples take the place of excitation."""
    if team.has_drivers:
        sim = RealtimeSimulation(team, steps, listener, saved, say)
        return play(sim, to_consensus=steps is None)
    batch = BatchSimulation(team, steps, listener, say)
    batch.learn(saved)
    if team.follow_when == "agreed":
        batch.agree()
    batch.follow(steps)
    return batch.finish()
