"""A leader that is driven by hand, judged by what its driver puts on `cmd_vel`."""

import math

import numpy as np
import pytest

from ddc_consensus.consensus.config import configure
from ddc_consensus.consensus.messages import Stick
from ddc_consensus.vehicles.drivers import driver_for
from ddc_consensus.vehicles.planar.kinematics import ZERO, Pose, Twist
from support.bench import Bench
from support.teams import example, make_team


class Hands(Bench):
    """The leader's driver, whose robot answers every step and whose commands come back to it."""

    def __init__(self, **driver):
        super().__init__("tb0", driver=driver)
        self.step()

    @property
    def twists(self):
        return [message for message in self.sent if isinstance(message, Twist)]

    def push(self, *shares, source="one"):
        return self.driver.on_stick(Stick(source, *shares), self.now + 0.02)

    def step(self, *arguments, **options):
        before = len(self.twists)
        measurement = super().step(*arguments, **options)
        self.command(0, 0)
        for twist in self.twists[before:]:
            self.driver.on_cmd_vel(twist, self.now + 0.01)
        return measurement

    def drive(self, *shares, steps=3):
        for _ in range(steps):
            refusal = self.push(*shares)
            self.step()
        return refusal

    def moving(self):
        assert self.drive(0.5) == ""
        assert self.twists[-1].forward > 0
        return self


def test_a_share_is_of_the_limit_and_the_followers_are_told_of_it():
    hands = Hands(max_speed=0.2)
    hands.drive(0.5, steps=6)
    assert hands.twists == [pytest.approx((0.1, 0, 0))] * 6
    assert hands.step().applied_input == pytest.approx([0.1, 0])


def test_only_a_holonomic_base_slides_and_both_kinds_turn_left():
    differential, holonomic = Hands(), Hands(type="holonomic")
    differential.drive(0, 0.5, 0.5)
    holonomic.drive(0, 0.5, 0.5)
    assert np.sign(differential.twists[-1]).tolist() == [0, 0, 1]
    assert np.sign(holonomic.twists[-1]).tolist() == [0, 1, 1]


@pytest.mark.parametrize("kind", ["diff_drive", "holonomic"])
def test_no_stick_passes_a_limit_however_often_it_is_sent(kind):
    limits = {"max_speed": 0.22, "max_turn_rate": 0.6, "max_wheel_speed": 0.2}
    limits |= {"max_acceleration": 0.4, "max_turn_acceleration": 1.5}
    track = 0.16 * (kind == "diff_drive")
    hands = Hands(type=kind, **limits, **({"wheel_separation": track} if track else {}))
    stream = np.random.default_rng(0)
    for _ in range(40):
        shares = stream.choice([-1, 1, stream.uniform(-1, 1)], 3).tolist()
        for _ in range(8):
            for _ in range(stream.integers(1, 5)):
                assert hands.push(*shares) == ""
            hands.step()
    forward, left, turn = np.array(hands.twists).T
    assert 0.19 < (np.abs(forward) + np.abs(left) + np.abs(turn) * track / 2).max() < 0.2 + 1e-9
    assert 0.5 < np.abs(turn).max() < 0.6 + 1e-9
    assert np.hypot(np.diff(forward), np.diff(left)).max() < 0.04 + 1e-9
    assert np.abs(np.diff(turn)).max() < 0.15 + 1e-9


def test_letting_go_sends_zero_at_once_and_then_leaves_cmd_vel_to_others():
    hands = Hands().moving()
    hands.push()
    assert hands.twists[-1] == ZERO
    for _ in range(5):
        hands.step()
    count = len(hands.twists)
    hands.step()
    assert len(hands.twists) == count


def test_a_stick_that_falls_silent_gives_zero_after_the_command_timeout():
    hands = Hands(command_timeout=0.3).moving()
    for _ in range(3):
        hands.step()
    assert hands.twists[-1] == ZERO


def stopped(hands):
    hands.driver.stop(hands.now)
    assert hands.twists[-1] == ZERO
    assert "stopped" in hands.drive(0.5)
    hands.driver.start(hands.now)


def stopped_between_two_messages(hands):
    hands.driver.stop(hands.now)
    hands.driver.start(hands.now)


def stopped_while_out_of_reach(hands):
    for _ in range(50):
        hands.step()
    stopped_between_two_messages(hands)


def blind(hands):
    for _ in range(7):
        hands.push(0.5)
        hands.step(None)


def jumped(hands):
    for _ in range(3):
        hands.push(0.5)
        hands.step(Pose(5, 0, 0))
    for _ in range(3):
        hands.step()
    hands.driver.start(hands.now)


def taken_over(hands, twist=Twist(0.05)):  # noqa: B008
    hands.driver.on_cmd_vel(twist, hands.now + 0.02)
    assert "another node" in hands.push(0.5)


def held_still_by_another(hands):
    hands.push()
    hands.drive(0.5, steps=8)
    taken_over(hands, ZERO)


def exciting(hands):
    hands.command(0.01, 0, recording=True)
    assert hands.push(0.5) == "it is exciting"
    hands.step()


@pytest.mark.parametrize(
    "event",
    [
        *(stopped, stopped_between_two_messages, stopped_while_out_of_reach, blind, jumped),
        *(taken_over, held_still_by_another, exciting),
    ],
)
def test_a_stick_that_is_held_through_an_interruption_counts_only_once_it_was_let_go(event):
    hands = Hands().moving()
    event(hands)
    assert hands.twists[-1] == ZERO
    since = len(hands.twists)
    assert "let go first" in hands.drive(0.5, steps=40)
    assert set(hands.twists[since:]) <= {ZERO}
    hands.push()
    hands.moving()


def test_another_node_is_heard_though_it_commands_what_the_stick_once_did():
    hands = Hands().moving()
    same = hands.twists[-1]
    hands.drive(0, steps=20)
    hands.driver.on_cmd_vel(same, hands.now + 0.02)
    assert "another node" in hands.push(0.5)
    assert hands.step().applied_input == pytest.approx([same.forward, 0])


def test_the_first_to_drive_keeps_the_leader():
    hands = Hands().moving()
    assert hands.push(-1, source="two") == "somebody else drives it"
    assert hands.push(source="two") == ""
    hands.step()
    assert hands.twists[-1].forward > 0


@pytest.mark.parametrize("share", [1.01, -7, math.inf, math.nan])
def test_a_share_out_of_range_stops_the_leader(share):
    hands = Hands().moving()
    assert "from -1 to 1" in hands.drive(0.5, 0, share, steps=1)
    assert hands.twists[-1] == ZERO


def test_a_drone_is_left_to_its_pilot(tmp_path):
    config, sent = configure(make_team(tmp_path, example("drones")), "d0"), []
    driver = driver_for(config)(config, sent.append, print, 0.0)
    assert "on the ground" in driver.on_stick(Stick("one", 1.0), 0.05)
    driver.tick(0.1)
    assert [message for message in sent if isinstance(message, tuple)] == []
