"""`agreement: accelerated`, judged by the mean of the learned gains."""

import numpy as np
import pytest

from benchmarks.speed_common import bases, ring
from ddc_consensus import simulate
from ddc_consensus.errors import TeamFileError
from ddc_consensus.simulation.realtime import RealtimeSimulation, play
from ddc_consensus.team import parse_team, spectrum
from ddc_consensus.team.fingerprints import differing
from support.lockstep_bus import Bus
from support.outcomes import assert_same_run
from support.teams import make_team, random_team

ACCELERATED = "agreement: accelerated\n"


def assert_at_the_mean(team, outcome):
    assert outcome.certified, outcome.reason
    for group in team.network.groups:
        robots = [outcome.robots[name] for name in group.members]
        first, last = np.array([(robot.initial_gain, robot.gain) for robot in robots]).swapaxes(
            0, 1
        )
        left, before = (np.linalg.norm(gains - first.mean(axis=0)) for gains in (last, first))
        assert left <= 1e-9 * before + 1e-13


@pytest.mark.parametrize("bounded", [False, True])
def test_a_rings_rounds_grow_with_its_length(monkeypatch, bounded):
    monkeypatch.setattr(spectrum, "DENSE_LIMIT", 20 if bounded else 500)
    short, long = (parse_team(ring(size, "agreed") + ACCELERATED) for size in (100, 200))
    assert bounded or short.network.rounds <= 500
    assert bounded or long.network.rounds == pytest.approx(2 * short.network.rounds, rel=0.01)
    assert_at_the_mean(long, simulate(long, steps=0))


@pytest.mark.sweep(seed=range(3))
@pytest.mark.parametrize("seed", range(30))
def test_lost_late_and_repeated_messages_change_nothing(tmp_path, seed):
    team = make_team(tmp_path, random_team(seed) | {"agreement": "accelerated"})
    bus = Bus(team, 5, seed=seed, loss=0.3, lateness=0.3, repeats=0.2)
    outcome = bus.start().run(seconds=5000)
    assert_same_run(outcome.as_json(), simulate(team, steps=5).as_json())
    plain = simulate(make_team(tmp_path, random_team(seed)), steps=5)
    assert outcome.certified == plain.certified
    if plain.certified:
        assert_at_the_mean(team, outcome)


@pytest.mark.parametrize("share", [0, 0.05, 0.5, 0.97, 1.05])
def test_a_restart_at_any_time_does_not_bend_the_mean(share):
    team = parse_team(ring(12, "agreed") + ACCELERATED)
    bus = Bus(team, 5, loss=0.1, lateness=0.05).start()
    bus.run(lambda: bus.robots["f3"].agreement.round >= share * team.network.rounds)
    bus.kill("f3")
    bus.wait(2)
    assert_at_the_mean(team, bus.start("f3").run())


@pytest.mark.slow
def test_bases_agree_in_their_revisions_too():
    team, plain = parse_team(bases(3) + ACCELERATED), parse_team(bases(3))
    assert team.revision.network.rounds == team.network.rounds < plain.network.rounds
    assert team.fingerprint != plain.fingerprint
    settings = team.fixed_settings[""], plain.fixed_settings[""]
    assert differing(*settings, local=False) == "agreement"
    assert_at_the_mean(team, play(RealtimeSimulation(team, 5), to_consensus=False))


def test_saying_plain_changes_nothing():
    said = parse_team(ring(5) + "agreement: plain\n")
    assert said.fingerprint == parse_team(ring(5)).fingerprint


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ring(5, "learned") + ACCELERATED, r"line 16: `agreement` .* use `follow_when: agreed`"),
        (ring(5, "agreed") + ACCELERATED + "protocol: anchored", "use `protocol: average`"),
        (ring(500, "agreed"), "add `agreement: accelerated`, which needs 1,705"),
    ],
    ids=["learned", "anchored", "too long"],
)
def test_a_refusal_names_a_remedy(text, words):
    with pytest.raises(TeamFileError, match=words):
        parse_team(text)
