"""What a robot makes of a scan: through its driver, into its obstacle source."""

import math

import numpy as np
import pytest

from ddc_consensus.avoidance.scan import SECTORS, Surroundings
from ddc_consensus.avoidance.teammates import Teammates
from ddc_consensus.consensus.messages import Phase, Ranges
from ddc_consensus.vehicles.planar.kinematics import Twist
from ddc_consensus.vehicles.sensing.sensors import Scan
from support.halls import Hall, hall
from support.sensing import Sensing

INF, NAN = math.inf, math.nan


class Seeing(Sensing):
    def __init__(self, **settings):
        super().__init__(localisation=None, **settings)
        self.source, self._mates = Surroundings(self.config), Teammates(self.config, {})
        self.run(2)

    def sees(self, ranges, **fields):
        """The obstacles after one more scan."""
        self.run(0.2)
        self.scan(ranges, **fields)
        self.run()
        self.source.add(self.last(Ranges), self._mates, self.now)
        return self.source.obstacles(self.pose[:2], self.now)

    @property
    def reason(self):
        hold = self.source.hold(self.pose[:2], self.now)
        return hold.reason if hold else ""


def ahead(value, others=INF):
    return [value] * 10 + [others] * 341 + [value] * 9


def with_a_far_wall(ranges):
    return ranges[:170] + [3.0] * 20 + ranges[190:]


@pytest.mark.parametrize("seed", range(10))
def test_a_return_lies_where_the_laser_was_at_its_stamp_whatever_the_rays(seed):
    stream = np.random.default_rng(seed)
    mount, origin = stream.uniform(-0.1, 0.1, 3) * [1, 1, 30], stream.uniform(-3, 3, 3)
    base = Seeing(origin=origin.tolist(), scan_pose=mount.tolist())
    base.run(1, Twist(0.2, 0, 1))
    x, y, yaw = base.pose
    base.run(0.4, Twist(0.2, 0, 1))
    count = int(stream.integers(180, 3000))
    first, step = stream.uniform(-7, 7), stream.choice([-1, 1]) * stream.uniform(5.4, 6.28) / count
    ranges, ray = np.full(count, INF), stream.integers(count)
    ranges[ray] = 1.0
    base.scan(ranges, age=0.4, angle_min=first, angle_increment=step)
    base.source.add(base.last(Ranges), base._mates, base.now)
    place = complex(*mount[:2]) + np.exp(1j * (mount[2] + first + ray * step))
    expected = complex(x, y) + place * np.exp(1j * yaw)
    assert np.abs(base.source.points @ [1, 1j] - expected).max() < 0.03


@pytest.mark.parametrize("nothing", [0.0, 0.05, -1.0, 3.5, 60.0, INF])
def test_no_return_is_no_obstacle_and_clears_what_was_there(nothing):
    base = Seeing()
    assert base.sees(ahead(0.7))
    assert base.sees(with_a_far_wall(ahead(nothing, nothing))) == []
    assert not base.reason


@pytest.mark.parametrize("mount", [-0.1, 0.0, 0.1])
def test_minus_infinity_is_something_against_the_base(mount):
    found = Seeing(scan_pose=[mount, 0, 0]).sees(ahead(-INF), range_min=0.6)
    assert found
    assert all(0.125 < each.centre[0] < each.berth for each in found)


@pytest.mark.parametrize(("blank", "settings"), [(0.0, {}), (NAN, {"scan_nan": "no_return"})])
def test_a_laser_that_goes_blank_beside_a_wall_holds_the_robot(blank, settings):
    base = Seeing(**settings)
    assert (base.sees([blank] * 360), base.reason) == ([], "")  # An empty hall.
    for _ in range(3):
        base.sees(ahead(0.7))
    assert base.sees([blank] * 360)
    assert "no return at all, though there was an obstacle at (0.7, " in base.reason
    assert (base.sees(with_a_far_wall([blank] * 360)), base.reason) == ([], "")


@pytest.mark.parametrize("boxes", [[], [[-1.02, 0, 0.06, 0.4]]], ids=["free", "a box behind"])
def test_a_follower_whose_laser_looks_only_ahead_turns_round_rather_than_back_blindly(boxes):
    content = hall(1, spacing=1.5, boxes=boxes)
    content["robots"]["tb1"]["origin"] = [-0.7, 0, 0]
    team = Hall(content)
    take = team.sim.drivers["tb1"].on_scan

    def front_half(scan, now):
        take(scan._replace(angle_min=-math.pi / 2, ranges=np.roll(scan.ranges, 90)[:180]), now)

    team.sim.drivers["tb1"].on_scan = front_half
    assert team.forms(), team
    assert team.to_wall > 0.125 + 0.05
    assert not team.sim.watcher.failed, team


def test_an_error_is_no_obstacle_and_clears_nothing():
    base = Seeing()
    assert base.sees(ahead(NAN)) == []
    assert base.sees(ahead(0.7))
    for _ in range(2):
        base.sees(ahead(0.7))
    assert base.sees(ahead(NAN))
    assert not base.reason


def test_a_laser_may_mean_no_return_by_nan():
    base = Seeing(scan_nan="no_return")
    assert base.sees(ahead(0.7))
    assert (base.sees(with_a_far_wall([NAN] * 360)), base.reason) == ([], "")


def test_a_wall_that_has_come_too_near_to_give_a_return_is_remembered():
    base = Seeing()
    base.sees(ahead(0.45), range_min=0.4)
    for _ in range(4):
        base.run(0.3, Twist(0.1))
        found = base.sees(ahead(0.0), range_min=0.4)
    assert min(each.centre[0] for each in found) == pytest.approx(0.45, abs=0.01)
    assert base.sees(ahead(INF), range_min=0.4) == []


def test_what_has_left_the_field_of_view_is_remembered():
    base, half = Seeing(), {"angle_min": -1.5, "angle_increment": 0.01}
    base.sees([INF] * 140 + [0.5] * 20 + [INF] * 140, **half)
    for _ in range(10):
        base.run(0.3, Twist(0, 0, 1))
        bearing = -base.pose[2]
        found = base.sees(
            [0.5 if abs(-1.5 + k / 100 - bearing) < 0.1 else INF for k in range(300)], **half
        )
    assert min(math.dist(each.centre, (0.5, 0)) for each in found) < 0.06


def test_the_filter_gets_few_points_and_among_them_the_nearest():
    stream = np.random.default_rng(0)
    for _ in range(10):
        ranges = stream.uniform(0.3, 0.8, 720)
        found = Seeing().sees(ranges)
        assert len(found) == SECTORS
        assert min(np.hypot(*each.centre) for each in found) == pytest.approx(ranges.min())


def test_something_that_comes_nearer_is_given_more_room_than_a_wall_that_is_driven_at():
    base = Seeing()
    for distance in 1.5, 1.35, 1.2:
        found = base.sees(ahead(distance))
    assert max(each.doubt for each in found) > 0.4
    base = Seeing()
    for _ in range(3):
        base.run(0.4, Twist(0.22))
        found = base.sees(ahead(0.9 - base.pose[0]))
    assert max(each.doubt for each in found) == 0


@pytest.mark.parametrize(
    ("ranges", "fields", "words"),
    [
        ([], {}, "has no rays"),
        ([1.0] * 100_001, {}, "100,001 rays, and the limit is 100,000"),
        (ahead(1), {"angle_min": NAN}, "not finite"),
        (ahead(1), {"angle_increment": INF}, "not finite"),
        (ahead(1), {"angle_increment": 0.0}, "`angle_increment` of 0"),
        (ahead(1), {"range_max": 0.0}, "no range from 0.12 to 0 m"),
        (ahead(1), {"range_min": NAN}, "no range from nan"),
        ([1.0] * 90, {"angle_min": 2.0, "angle_increment": 0.02}, "no ray that points ahead"),
        ([NAN] * 360, {}, "errors (NaN) in most of its rays"),
        ([NAN] * 40 + [1] * 280 + [NAN] * 40, {}, "errors (NaN) in every ray ahead"),
        (ahead(1), {"age": 1.0}, "more than 0.8 s behind those on /tb1/odom"),
        (ahead(1), {"age": -30}, "ahead of those on /tb1/odom"),
    ],
)
def test_a_scan_in_doubt_is_named_and_holds_the_robot_until_a_sound_one(ranges, fields, words):
    base = Seeing()
    base.sees(ahead(0.7))
    base.sees(ranges, **fields)
    assert words in base.reason
    assert "/tb1/scan" in base.reason
    base.sees(ahead(0.7))
    assert not base.reason


@pytest.mark.parametrize(
    ("lost", "words"), [("scans", "last scan on /tb1/scan"), ("ranges", "/tb1/ranges")]
)
def test_a_stale_scan_holds_the_robot_and_its_group_until_scans_come_again(lost, words):
    team = Hall(hall())
    assert team.follows()
    team.floor.twist = Twist(0.1)
    team.sim.run(2)
    kind = Ranges if lost == "ranges" else Scan
    team.wire.cut = lambda sender, receiver, message: sender == "tb1" and isinstance(message, kind)
    cut_at = team.sim.now
    team.sim.run(3)
    assert words in team.reason("tb1")
    assert cut_at < team.wire.last_moved("tb1") < cut_at + 0.8 + 0.1
    assert team.sim.robots["tb2"].status().phase is Phase.HOLDING
    assert team.words[-1]
    team.wire.cut = lambda *message: False
    assert team.sim.run(1, lambda: not team.wire.rests("tb1"))


def test_a_robot_whose_laser_has_never_spoken_does_not_excite():
    team = Hall(hall(1), learns=True)
    del team.sim.lasers["tb1"]
    team.sim.run(5)
    assert "no sensor_msgs/msg/LaserScan on /tb1/scan yet" in team.reason("tb1")
    assert team.wire.last_moved("tb1") is None
