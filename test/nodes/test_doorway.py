"""A wedge goes through a door over DDS, on bases that know nothing of us."""

import numpy as np
import pytest

from support.driven import Statuses, record_in_memory, turtlebots, with_logs
from support.foreign_judge import formation_error, nearest_wall
from support.ros import wait_for
from support.teams import write_team

pytest.importorskip("rclpy", reason="needs ROS 2")

from std_msgs.msg import Bool

from support.foreign_bases import Joystick
from support.foreign_room import RADIUS, Amcl, Lds, Room, RoomBase

pytestmark = pytest.mark.ros

WALLS = [[(0.15, 0.4), (0.25, 3)], [(0.15, -3), (0.25, -0.4)]]
SLOTS = [-1.2124 + 0.7j, -1.2124 - 0.7j]
BASES = {
    "tb0": {"start": [0, 0, 0], "drift": (0.05, -0.05, 0.05), "rate": 19, "skew": 300},
    "tb1": {"start": [-1.2, 0.7, 0], "drift": (-0.05, 0.05, 0.05), "rate": 27, "skew": -420},
    "tb2": {"start": [-1.2, -0.7, 0.3], "drift": (0.05, 0.05, -0.05), "rate": 23, "skew": 180},
}
SPEED, GOAL = 0.15, 2.3
FORMED = 0.08


def wedge(folder):
    """Its file tells neither of the walls nor of where tb2 stands."""
    robots = {name: {"origin": base["start"]} for name, base in BASES.items()}
    content = turtlebots(robots, stamped=False) | {"autostart": True, "tolerance": FORMED}
    content["formation"] = {"shape": "wedge", "spacing": 1.4, "frame": "turning"}
    content["safety"]["max_stray"] = 100  # At 10, a way of this length counts as standing still.
    content = with_logs(content, record_in_memory(folder / "logs", content))
    sensors = {"scan": "scan", "scan_timeout": 3, "localisation": "amcl_pose"}
    content["defaults"]["driver"] |= sensors | {"radius": RADIUS}
    del content["robots"]["tb2"]["origin"], content["defaults"]["plant"]
    return write_team(folder, content)


@pytest.mark.lasts(35)
def test_a_wedge_follows_its_leader_through_a_door_and_forms_again(ros):
    team, node, room = wedge(ros.folder), ros.wire.node, Room(WALLS)
    bases = {name: RoomBase(node, name, room, **base) for name, base in BASES.items()}
    for base in bases.values():
        Lds(node, base), Amcl(node, base)
    tracks = {name: base.track for name, base in bases.items()}
    joystick, behind = Joystick(node, "tb0"), ros.wire.record(Bool, "/tb0/fallen_behind")
    statuses = Statuses(ros.wire, BASES)
    ros.ddc("run", team)
    statuses.wait_for("tb2", "FOLLOWING")
    wait_for(lambda: behind and not behind[-1].data, statuses.__str__)
    set_off = len(behind)

    def drive():
        arrived = bases["tb0"].place.real >= GOAL
        joystick.push(0 if arrived or behind[-1].data else SPEED, 0)
        return arrived

    def at_rest():
        """Whether no base has gone a centimetre in its last two seconds."""
        recent = (tracks[name][-2 * base["rate"] :] for name, base in BASES.items())
        return all(np.ptp(track, axis=0)[1:3].max() < 0.01 for track in recent)

    def error():
        now = min(track[-1][0] for track in tracks.values())
        return formation_error(tracks, "tb0", SLOTS, now - 2, now)

    wait_for(drive, statuses.__str__)
    wait_for(
        lambda: not behind[-1].data and at_rest() and error() < FORMED,
        lambda: f"the error is {error():.3f} m; {statuses}",
        60,
    )
    nearest = nearest_wall(tracks, WALLS)
    print(f"formed within {error():.3f} m, and no centre was nearer a wall than {nearest:.3f} m")
    assert nearest >= RADIUS
    assert {word.data for word in behind[set_off:]} == {True, False}
