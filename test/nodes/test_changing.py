"""A team that changes, with each node in its own process, on bases that know nothing of us."""

import cmath
import copy
import itertools
import json
import math
import signal

import numpy as np
import pytest

from support.changing import COLUMN, WEDGE, on_circle
from support.driven import Statuses, record_in_memory, turtlebots, with_logs
from support.ros import wait_for
from support.teams import example, write_team

pytest.importorskip("rclpy", reason="needs ROS 2")

from visualization_msgs.msg import MarkerArray

from support.foreign_bases import ForeignBase, Joystick

pytestmark = pytest.mark.ros

ORIGINS = {
    "tb0": [0, 0, 0],
    "tb1": [-0.9, 0.5, 0.3],
    "tb2": [-0.9, -0.5, -0.3],
    "tb3": [-1, 1.5, 0],
}
PATIENT = "--timeout", 120


class Hall:
    """The true poses of foreign bases, in the team's frame."""

    def __init__(self, node):
        self.bases = {n: ForeignBase(node, n, rate=20 + 3 * i) for i, n in enumerate(ORIGINS)}
        self.joystick = Joystick(node, "tb0")

    @property
    def now(self):
        return min(base.track[-1][0] if base.track else 0.0 for base in self.bases.values())

    def poses(self, name, times):
        stamps, x, y, yaw = np.array(self.bases[name].track[:]).T
        *place, turn = ORIGINS[name]
        centres = complex(*place) + cmath.rect(1, turn) * np.interp(times, stamps, x + 1j * y)
        return centres, turn + np.interp(times, stamps, yaw)

    def error(self, names, slots, seconds, place):
        """The largest of the last seconds, with the slots dealt in the best way."""
        times = np.arange(self.now - seconds, self.now, 0.1)
        leader = list(zip(*self.poses("tb0", times), strict=True))
        points = [c + 0.15 * np.exp(1j * yaw) for c, yaw in (self.poses(n, times) for n in names)]
        wanted = np.array([[place(slot, *pose) for pose in leader] for slot in slots])
        deals = itertools.permutations(wanted, len(names))
        return min(np.abs(np.subtract(points, deal)).max() for deal in deals)

    def keeps(self, names, slots, distance, seconds, place, explain):
        """Wait until the robots have been that near their slots for so long, from now on."""
        since, seen = self.now, [math.inf]

        def kept():
            if self.now > since + seconds + 0.3 * len(seen):
                seen.append(self.error(names, slots, seconds, place))
            return seen[-1] < distance

        wait_for(kept, lambda: f"off by {min(seen):.3f} m at best; {explain}")
        return seen[-1]

    def closest(self):
        times = np.arange(self.bases["tb0"].track[0][0], self.now, 0.05)
        centres = [self.poses(name, times)[0] for name in ORIGINS]
        return min(np.abs(a - b).min() for a, b in itertools.combinations(centres, 2))


def turning(slot, centre, yaw):
    return on_circle(slot, centre, yaw, "turning")


def trailing(slot, centre, yaw):
    return on_circle(slot, centre, yaw, "trail")


@pytest.mark.acceptance
@pytest.mark.lasts(200)
@pytest.mark.parametrize("killed", ["robot", "robot and driver"])
def test_one_run_turns_trails_changes_shape_takes_in_a_robot_and_loses_one(ros, killed):
    grown = turtlebots(
        {name: {"origin": origin} for name, origin in ORIGINS.items()}, stamped=False
    )
    grown |= {"on_loss": "continue", "formation": {"shape": "column", "frame": "turning"}}
    grown["safety"]["loss_timeout"] = 8
    first = copy.deepcopy(grown)
    del first["robots"]["tb3"]
    first["formation"]["shape"] = "wedge"
    files = {}
    for key, content in ("first", first), ("grown", grown):
        (ros.folder / key).mkdir()
        files[key] = write_team(ros.folder / key, content)

    def start(name, file):
        return [ros.node(each, file, name, options=["--no-sim"]) for each in ("robot", "driver")]

    hall, statuses = Hall(ros.wire.node), Statuses(ros.wire, first["robots"])
    nodes = {name: start(name, files["first"]) for name in first["robots"]}
    monitor = ros.node(
        "monitor", files["first"], options=["--no-sim", f"--out={ros.folder / 'run'}"]
    )
    pair, figures = ["tb1", "tb2"], {}
    for name in pair:
        statuses.wait_for(name, "WAITING", "`ddc start`")
    ros.ddc("start", *PATIENT).end()
    for name in pair:
        statuses.wait_for(name, "FOLLOWING")
    figures["wedge"] = hall.keeps(pair, WEDGE[:2], 0.03, 1, turning, statuses)

    hall.joystick.push(0.07, 0.1)
    figures["turning"] = hall.keeps(pair, WEDGE[:2], 0.05, 12, turning, statuses)
    assert "revision 1" in ros.ddc("formation", "wedge", "--frame", "trail", *PATIENT).end().stdout
    statuses.of |= Statuses(ros.wire, ["tb3"]).of
    nodes["tb3"] = start("tb3", files["grown"])
    figures["trail"] = hall.keeps(pair, WEDGE[:2], 0.05, 12, trailing, statuses)
    hall.joystick.push(0, 0)
    ros.ddc("formation", "column", "--frame", "turning", *PATIENT).end()
    statuses.wait_for("tb3", "WAITING", "`ddc apply`")
    assert not any(moves for _, moves in hall.bases["tb3"].commands)
    figures["column"] = hall.keeps(pair, COLUMN[:2], 0.03, 1, turning, statuses)

    assert "tb3 gathers its data" in ros.ddc("apply", files["grown"], *PATIENT).end().stderr
    figures["joined"] = hall.keeps([*pair, "tb3"], COLUMN[:3], 0.03, 1, turning, statuses)
    assert np.allclose(statuses["tb3"].gain, statuses["tb1"].gain, atol=1e-6)

    hall.joystick.push(0.04, 0)
    wait_for(lambda: abs(np.diff(hall.poses("tb1", [hall.now - 1, hall.now])[0])) > 0.03, "motion")
    for process in nodes["tb1"][: 1 + ("driver" in killed)]:
        process.signal(signal.SIGKILL)
    hall.joystick.push(0, 0)
    if "driver" in killed:
        catch = Joystick(
            ros.wire.node, "tb1"
        )  # Its base keeps the last command, until it is caught.
        catch.push(0, 0)
        statuses.wait_for("tb2", "HOLDING", "`ddc drop tb1`")
        ros.ddc("drop", "tb1", *PATIENT).end()
    monitor.wait_for_line("tb1 was dropped" if "driver" in killed else "tb1 left")
    hall.joystick.push(0.1, 0)

    def passed():
        leader, lost = (hall.poses(name, hall.now)[0] for name in ("tb0", "tb1"))
        return abs(leader - lost) > abs(COLUMN[2]) + 0.7

    wait_for(passed, "the last slot to be past the lost robot")
    hall.joystick.push(0, 0)
    figures["end"] = hall.keeps(["tb2", "tb3"], COLUMN[:3], 0.03, 2, turning, statuses)
    print(figures, "closest", hall.closest())
    assert hall.closest() > 0.9 * 0.3

    status = ros.ddc("status", "--json", "--timeout", 10).json()
    assert {status["robots"][name]["revision"] for name in ("tb0", "tb2", "tb3")} == {
        status["teams"]["tb0"]["revision"]
    }
    monitor.signal()
    monitor.end()
    outcome = json.loads((ros.folder / "run" / "outcome.json").read_text())
    assert (outcome["certified"], list(outcome["outside"])) == (True, ["tb1"])
    ros.ddc("report", ros.folder / "run").end()


@pytest.mark.lasts(60)
def test_bad_requests_get_their_status_and_two_terminals_leave_one_revision(ros):
    content = turtlebots({name: {"origin": ORIGINS[name]} for name in ("tb0", "tb1", "tb2")})
    content["formation"] = {"shape": "wedge"}
    content = with_logs(content, record_in_memory(ros.folder / "memory", content))
    assert "No team was found" in ros.ddc("formation", "line", "--timeout", 1).end(1).stderr
    team = write_team(ros.folder, content)
    statuses, markers = Statuses(ros.wire, ["tb1"]), ros.wire.record(MarkerArray, "/markers")
    ros.ddc("run", team)
    statuses.wait_for("tb1", "FOLLOWING")

    faster = copy.deepcopy(content)
    faster["robots"]["tb2"]["driver"] = {"max_speed": 0.4}
    (ros.folder / "faster").mkdir()
    refused = {
        "`driver.max_speed`": ros.ddc("apply", write_team(ros.folder / "faster", faster), *PATIENT),
        "Did you mean `tb1`": ros.ddc("drop", "tb11", *PATIENT),
        "closer than `min_distance`": ros.ddc("formation", "line", "--spacing", 0.1, *PATIENT),
    }
    for words, process in refused.items():
        assert words in process.end(2).stderr
    for process in [ros.ddc("formation", shape, *PATIENT) for shape in ("line", "column")]:
        process.end()
    ros.ddc("drop", "tb2", "--removed", *PATIENT).end()
    status = ros.ddc("status", "--json", *PATIENT).json()
    assert {robot["revision"] for robot in status["robots"].values()} == {3}

    def drawn():
        return {each.text for each in markers[-1].markers if each.ns in ("names", "revision")}

    wait_for(lambda: markers and any(text.startswith("revision 3") for text in drawn()), "markers")
    assert "tb2" not in drawn()


@pytest.mark.acceptance
@pytest.mark.lasts(60)
def test_events_play_over_ros_as_they_do_in_the_simulator(ros):
    content = example("changing")
    content["safety"] = {"neighbour_timeout": 2}
    del content["robots"]["tb0"]["drive"]
    content["robots"]["tb3"]["origin"] = [-2.2, 0.8, 0]
    content["defaults"]["learning"]["samples"] = 200
    for event, at in zip(content["events"], (3, 4, 50), strict=True):
        event["at"] = at
    outcome = ros.ddc("run", write_team(ros.folder, content), "--steps", 600, "--json").json()
    assert (outcome["revision"] >= 4, list(outcome["outside"])) == (True, ["tb1"])
