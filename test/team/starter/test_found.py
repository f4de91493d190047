"""From a domain's topics to a team file."""

import itertools
import math

import pytest
import yaml

from ddc_consensus.errors import InputError, TeamFileError
from ddc_consensus.team import parse_team
from ddc_consensus.team.starter.found import ODOMETRY, POSE, Reading, Topic, robots_among
from ddc_consensus.team.starter.kinds import KINDS
from ddc_consensus.team.starter.running import of_kind, team_of

TWIST, STAMPED = "geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"
AT_ZERO = Reading("odom", 0, 0, 0)
MAVROS = "mavros/local_position/odom", "mavros/setpoint_velocity/cmd_vel"


def base(space, odom="odom", cmd_vel="cmd_vel", takes=STAMPED, gives=ODOMETRY, reading=AT_ZERO):
    return [
        Topic(f"{space}/{odom}", published=[gives], reading=reading),
        Topic(f"{space}/{cmd_vel}", subscribed=[takes]),
    ]


def text_of(topics, kind=None):
    robots, left_out = robots_among(topics)
    assert left_out == []
    return team_of(robots, KINDS.get(kind)).text("wedge")


def filled_in(text):
    places = itertools.count(1)
    while "origin: unknown" in text:
        text = text.replace("origin: unknown", f"origin: [{-3 * next(places)}, 0, 0]", 1)
    return parse_team(text)


def wiring(team):
    return {n: (r.driver.odom, r.driver.cmd_vel, r.driver.stamped) for n, r in team.robots.items()}


@pytest.mark.parametrize("frame", ["odom", "map", "world"])
@pytest.mark.parametrize("gives", [ODOMETRY, POSE])
def test_no_pose_or_frame_lets_the_file_run_before_its_origins_are_measured(frame, gives):
    poses = {"/a": Reading(frame, 0, 0, 0), "/b": Reading(frame, -2, 1, 0.5)}
    text = text_of([t for s, pose in poses.items() for t in base(s, gives=gives, reading=pose)])
    with pytest.raises(TeamFileError, match=r"`robots.b.origin` is still `unknown`. Measure"):
        parse_team(text)
    assert "reads x -2.00, y 1.00 and yaw 0.50" in text
    assert filled_in(text).robots["b"].driver.odom_type == {POSE: "pose"}.get(gives, "odometry")


def test_deleting_the_origins_is_not_enough():
    text = text_of(base("/a") + base("/b")).replace("origin: unknown", "")
    with pytest.raises(TeamFileError, match="origins of `a` and `b` are 0 m apart"):
        parse_team(text)


def test_each_robot_keeps_its_own_topics_and_type():
    mecanum = "mecanum_drive_controller/odometry", "mecanum_drive_controller/reference"
    control = "diff_drive_controller/odom", "diff_drive_controller/cmd_vel_unstamped"
    topics = base("/tb10") + base("/tb2", takes=TWIST) + base("/tb3", *mecanum)
    topics += base("/tb4", *control, takes=TWIST) + base("/west/lab/tb5")
    team = filled_in(text_of(topics))
    assert team.leader == "tb2"
    assert wiring(team) == {
        "tb2": ("odom", "cmd_vel", False),
        "tb3": (*mecanum, True),
        "tb4": (*control, False),
        "tb10": ("odom", "cmd_vel", True),
        "tb5": ("/west/lab/tb5/odom", "/west/lab/tb5/cmd_vel", True),
    }
    assert [n for n, r in team.robots.items() if r.driver.type == "holonomic"] == ["tb3"]
    assert {robot.driver.max_speed for robot in team.robots.values()} == {0.2}


def test_a_robot_with_several_ways_in_counts_once_and_its_multiplexer_is_not_bypassed():
    topics = base("/a", "base_controller/odom", "base_controller/cmd_vel")
    topics += [Topic("/a/cmd_vel", subscribed=[TWIST])]
    topics += base("/b") + base("/b/_do_not_use") + base("/b", cmd_vel="cmd_vel_unstamped")[1:]
    assert wiring(filled_in(text_of(topics))) == {
        "a": ("base_controller/odom", "cmd_vel", False),
        "b": ("odom", "cmd_vel", True),
    }


def test_a_named_kind_gives_the_limits_and_the_wire_gives_the_topics():
    team = filled_in(text_of(base("/a", takes=TWIST) + base("/b", takes=TWIST), "diff-drive"))
    assert wiring(team) == dict.fromkeys("ab", ("odom", "cmd_vel", False))
    assert team.robots["b"].driver.max_speed == 0.3


def test_drones_need_their_autopilot_named():
    topics = base("/d1", *MAVROS) + base("/d2", *MAVROS)
    topics += [Topic("/d1/mavros/setpoint_attitude/cmd_vel", subscribed=[STAMPED])]
    with pytest.raises(TeamFileError, match=r"autopilot` must be `px4`, `ardupilot`"):
        filled_in(text_of(topics))
    team = filled_in(text_of(topics, "ardupilot"))
    assert wiring(team) == dict.fromkeys(["d1", "d2"], (*MAVROS, True))
    assert team.robots["d2"].driver.stream == "airborne"


def test_drones_and_bases_are_not_mixed():
    robots, _ = robots_among(base("/a") + base("/b") + base("/d", *MAVROS))
    with pytest.raises(InputError, match="--robot KIND --running"):
        team_of(robots, None)
    kept, (remark,) = of_kind(robots, KINDS["turtlebot4"])
    assert [robot.namespace for robot in kept] == ["/a", "/b"]
    assert "Left out `/d`" in remark


@pytest.mark.parametrize(
    ("topics", "words"),
    [
        (base(""), "no namespace"),
        (base("", *MAVROS), "no namespace"),
        (base("", "diff_drive_controller/odom", "diff_drive_controller/cmd_vel"), "no namespace"),
        (base("/x")[:1], "nothing listens to a `cmd_vel`"),
        ([base("/x")[0], Topic("/x/cmd_vel", published=[TWIST])], "nothing listens"),
        (base("/x")[1:], "nothing publishes an `odom`"),
        (base("/x", gives="std_msgs/msg/String"), "carries `std_msgs/msg/String`"),
        (base("/x", takes="a/msg/\x1b[2J"), r"takes `a/msg/\x1b[2J`"),
        ([Topic("/x/odom", published=[ODOMETRY] * 2), base("/x")[1]], "2 publishers"),
        (base("/x/ackermann_steering_controller", "odometry", "reference"), "like a car"),
        (base("/" + "x" * 150), "cannot hold"),
        (base("/x: {y}"), "cannot hold"),
        (base("/a/arm"), "a part of `/a`"),
    ],
)
def test_what_is_no_robot_is_left_out_with_the_reason(topics, words):
    robots, (remark,) = robots_among(base("/a") + topics)
    assert [robot.namespace for robot in robots] == ["/a"]
    assert words in remark


def test_names_that_clash_or_that_yaml_would_misread_stay_distinct_text():
    spaces = ["/no", "/null", "/x/base", "/y/base", "/Tb", "/tb", "/_odd", "/robot1", "/z/rosout"]
    text = text_of([topic for space in spaces for topic in base(space)])
    team = filled_in(text)
    assert {"no", "null", "x_base", "y_base", "robot1"} < set(team.robots)
    assert list(yaml.safe_load(text)["robots"]) == list(team.robots)
    odoms = [t if t[0] == "/" else f"/{name}/{t}" for name, (t, *_) in wiring(team).items()]
    assert sorted(odoms) == sorted(f"{space}/odom" for space in spaces)


def test_text_from_the_network_cannot_leave_its_comment():
    odd = "\nautostart: true\r\u2028\x85seed: 7\x00"
    topics = base("/a") + base("/b", reading=Reading(odd, math.nan, 0, math.inf))
    text = text_of([*topics, Topic(f"/b/{odd}", published=["sensor_msgs/msg/LaserScan"])])
    assert yaml.safe_load(text) == yaml.safe_load(text_of(base("/a") + base("/b")))
    assert filled_in(text).seed == 0


def test_comments_name_a_laser_a_rival_publisher_an_unclear_type_and_silence():
    topics = [*base("/a"), Topic("/b/odom", published=[ODOMETRY])]
    topics += [Topic("/b/cmd_vel", published=[TWIST], subscribed=[TWIST, STAMPED])]
    topics += [Topic("/b/scan", published=["sensor_msgs/msg/LaserScan"])]
    leader, follower = text_of(topics).split("\n  b:\n")
    for words in "`scan: scan`", "already has 1 publisher", "Check `stamped`", "No odometry came":
        assert words in follower
        assert words not in leader
