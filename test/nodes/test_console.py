"""The console in a real browser, on a real run, judged by what foreign bases are told."""

import copy
import math
import signal
import time

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytest.importorskip("playwright", reason="needs Playwright")

from ddc_msgs.msg import Status

from support import stop_rig
from support.browser import BROWSER, DESKTOP, PHONE, Console, address_of, chromium
from support.ros import wait_for
from support.teams import CONFIG

pytestmark = [
    pytest.mark.ros,
    pytest.mark.skipif(BROWSER is None, reason="neither Chromium nor Chrome is installed"),
]

WALL, FOLLOWING, LINE = (0x8B, 0x94, 0xA1), (0x0B, 0x7A, 0x52), (0x00, 0x72, 0xB2)


@pytest.fixture
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def rig(ros, pair):
    """A follower in its slot, which waits for a start. Nothing but the console drives."""
    content = copy.deepcopy(pair)
    content["world"] = {"walls": [[-3, -0.35, 3, -0.35]]}
    return stop_rig.Rig(ros, content)


def stays_still(rig, name):
    """For as long as the follower's driver takes twenty steps."""
    base, steps = rig.bases[name], rig.bases["tb1"].commands
    rig.wait_until_still(name)
    since, count = len(base.commands), len(steps) + 20
    wait_for(lambda: len(steps) >= count, "twenty steps")
    return not any(moves for _, moves in base.commands[since:])


def drive(rig, press, release):
    """Until the leader has come 5 cm. A stall makes the page let go, and a person press again."""
    leader, due = rig.bases["tb0"], -math.inf
    goal = leader.track[-1][1] + 0.05

    def under_way():
        nonlocal due
        if not leader.moving and time.monotonic() > due:
            release()
            press()
            due = time.monotonic() + 2
        return leader.moving and leader.track[-1][1] > goal

    wait_for(under_way, "the leader driven")


def hold_a_key(rig, console):
    keys = console.page.keyboard
    drive(rig, lambda: keys.down("ArrowUp"), lambda: keys.up("ArrowUp"))


def hold_the_pad(rig, console):
    page = console.page
    page.locator("#pad").scroll_into_view_if_needed()
    box, screen = page.locator("#pad").bounding_box(), page.context.new_cdp_session(page)
    thumb = [{"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 8}]
    down = []

    def touch(kind, points):
        if points or down:
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        down[:] = points

    drive(rig, lambda: touch("touchStart", thumb), lambda: touch("touchEnd", []))


def start(console):
    console.wait_for("#robots", "tb1")
    console.page.wait_for_selector("#drive-card")

    def reached():
        if "Start" not in (news := console.text("#switched")):
            console.press("Start")
        return "Start reached 2 of 2" in news

    wait_for(reached, "a start")


@pytest.mark.lasts(30)
@pytest.mark.parametrize(
    ("screen", "hold"), [(DESKTOP, hold_a_key), (PHONE, hold_the_pad)], ids=["desktop", "phone"]
)
def test_a_person_watches_drives_reshapes_and_stops_a_run(rig, browser, screen, hold, tmp_path):
    run = rig.processes["run"] = rig.ros.ddc("run", rig.team, "--no-sim", "--console")
    address = address_of(run)
    assert address.startswith("http://127.0.0.1:")
    console, leader, follower = Console(browser, address, screen), *rig.bases.values()
    page = console.page
    console.wait_for("#robots", "waiting for ddc start")
    start(console)
    console.wait_for("#verdict", "Certified, by a statistical margin")
    console.wait_for("#headline", "In formation")
    for canvas, colour in ("floor", WALL), ("floor", FOLLOWING), ("chart", LINE):
        wait_for(lambda c=canvas, rgb=colour: console.pixels(c, rgb) > 3, f"{colour} on {canvas}")

    console.press("column")
    console.wait_for("#shapes [aria-pressed=true]", "column")

    def in_column():
        """By the bases' own tracks. The follower's begins at its origin."""
        (_, *ahead, _), (_, x, y, _) = leader.track[-1], follower.track[-1]
        return math.dist(ahead, (x - 0.6 + 0.7, y + 0.6)) < 0.3

    wait_for(in_column, lambda: f"the column; {rig.statuses}")
    hold(rig, console)
    wait_for(lambda: follower.moving, "the follower under way")
    page.screenshot(path=tmp_path / "driving.png", full_page=True)

    page.mouse.wheel(0, 2000)
    stop = page.locator("#stop").bounding_box()
    assert 0 <= stop["y"] < 20 and stop["height"] > 60
    assert page.evaluate("document.documentElement.scrollWidth") == screen["viewport"]["width"]
    console.press("Stop")  # The key, or the thumb, is still down.
    rig.statuses.wait_for("tb1", "STOPPED")
    assert stays_still(rig, "tb0") and not follower.moving
    console.wait_for("#headline", "Stopped")
    page.screenshot(path=tmp_path / "stopped.png", full_page=True)
    start(console)
    if screen is DESKTOP:
        page.keyboard.down("ArrowUp")  # It repeats.
    rig.statuses.wait_for("tb1", "FOLLOWING")
    assert stays_still(rig, "tb0")

    assert (console.errors, console.loaded) == ([], [address])
    run.signal()
    wait_for(lambda: not run.running, "the run's end")
    console.wait_for("#headline", "No contact")
    assert "Traceback" not in run.stderr


@pytest.mark.lasts(30)
def test_a_closed_page_or_a_killed_console_costs_only_the_leader_its_motion(rig, browser):
    for executable in "driver", "robot":
        rig.processes[executable] = rig.ros.node(
            executable, rig.team, *rig.names, options=["--no-sim"]
        )
    served = rig.ros.ddc("console", rig.team, "--port=0")
    first, second = (Console(browser, address_of(served)) for _ in range(2))
    start(first)
    first.wait_for("#verdict", "Certified,")
    hold_a_key(rig, first)
    first.page.close()
    assert stays_still(rig, "tb0")

    hold_a_key(rig, second)
    served.signal(signal.SIGKILL)
    assert stays_still(rig, "tb0")
    second.wait_for("#headline", "No contact")
    assert second.page.is_visible("#lost")
    rig.joystick.push(0.1, 0.2)
    rig.wait_until_moving()
    assert not any(status.phase == Status.STOPPED for status in rig.statuses.of["tb1"][-20:])
    assert all(process.running for process in rig.processes.values())


def test_a_reason_from_the_network_stays_text_and_a_robot_that_has_gone_is_let_go(ros, browser):
    from rclpy.qos import DurabilityPolicy, QoSProfile

    markup = '<img src=x onerror="document.title=1"><b>bold</b></td>&amp;'
    node, kept = ros.wire.node, QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    console = Console(browser, address_of(ros.ddc("console", "--port=0")))
    console.wait_for("#headline", "No team found")
    publisher = node.create_publisher(Status, "/odd/status", kept)
    timer = node.create_timer(0.2, lambda: publisher.publish(Status(reason=markup)))
    console.wait_for("#robots", markup)
    assert console.page.locator("#robots img, #robots b").count() == 0
    console.press("Stop")
    console.wait_for("#switched", "No answer from odd. They may still be moving.")

    timer.cancel()
    console.wait_for("#robots", "missing")
    node.destroy_publisher(publisher)
    wait_for(lambda: not node.count_subscribers("/odd/status"), "the console's subscription gone")
    assert console.errors == []


@pytest.mark.acceptance
@pytest.mark.lasts(30)
def test_a_console_that_outlives_a_run_shows_the_next_one_as_it_is(ros, browser):
    team, names = CONFIG / "five_followers.yaml", ["leader", *(f"f{n}" for n in range(1, 6))]
    console = Console(browser, address_of(ros.ddc("console", team, "--port=0")))
    ros.ddc("simulate", team, "--out", ros.folder / "run").end()
    # At its start, f4 is (3, -1) from its slot. The second run hardly gets past that.
    for speed, headline, off in ("5", "In formation", "0"), ("0.001", "Following", "3."):
        options = [f"--speed={speed}", f"--reuse={ros.folder / 'run'}"]
        nodes = [ros.node(each, team, *names, options=options) for each in ("plant", "robot")]
        console.wait_for("#detail", f"Up to {off}")
        console.wait_for("#headline", headline)
        for node in nodes:
            node.signal(signal.SIGTERM)
            wait_for(lambda node=node: not node.running, "its end")


@pytest.mark.acceptance
def test_a_stop_that_a_dead_socket_swallowed_goes_out_on_the_next(rig, browser):
    rig.as_ddc_run()
    console = Console(browser, address_of(rig.ros.ddc("console", "--port=0")))
    console.wait_for("#robots", "tb1")
    console.page.evaluate("socket.send = socket.onmessage = () => {}")
    console.press("Stop")
    rig.statuses.wait_for("tb1", "STOPPED")
