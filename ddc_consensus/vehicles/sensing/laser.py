"""Any laser's scans as ``Ranges`` round a place in the team's frame, and when not to trust them."""

import math
from collections.abc import Callable

import numpy as np

from ddc_consensus.avoidance.motion import FARTHEST
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import BEARINGS, Array, Ranges, nothing
from ddc_consensus.vehicles.sensing.odometry import Tracker
from ddc_consensus.vehicles.sensing.sensors import Scan, mounted
from ddc_consensus.vehicles.topics import Topics

MOST_RAYS = 100_000

AHEAD = math.radians(30)
"""A laser with no sound ray within this angle of straight ahead is of no use."""

WIDEST_RAY = math.radians(10)
"""A ray speaks for the bearings up to the next, but for no more than these."""

_STEP = math.tau / BEARINGS


class Laser:
    """Passes on at most about one scan a period, or else once a period why there is none."""

    def __init__(
        self, config: RobotConfig, tracker: Tracker, send: Callable[[Ranges], None]
    ) -> None:
        assert config.driver is not None
        self.mismatch = ""
        """What is wrong with the topic's type."""
        self._config, self._settings = config, config.driver
        self._tracker, self._send = tracker, send
        self._topics = Topics(config.name, config.driver)
        self._problem = self._topics.no_scan()
        self._taken_at = self._sent_at = -math.inf

    def add(self, scan: Scan, now: float) -> None:
        """Take a scan."""
        if now - self._sent_at < self._config.period / 2:
            return
        settings, topic = self._settings, self._topics.scan
        if settings.scan_nan == "no_return":
            scan = scan._replace(ranges=np.where(np.isnan(scan.ranges), 0.0, scan.ranges))
        if problem := _malformed(scan) or _blindness(scan, settings.scan_pose[2]):
            self._problem = f"{topic} {problem}"
            return
        if (found := self._tracker.pose_at(scan.stamp, now)) is None:
            return
        pose, age = found
        self._problem = self._topics.out_of_time(topic, age, settings.scan_timeout)
        if not self._problem:
            self._taken_at, self._sent_at = now - max(age, 0.0), now
            centre, yaw = mounted(settings.scan_pose, pose)
            ranges = _by_bearing(scan, yaw, self._against(scan))
            team = self._config.fingerprint
            self._send(Ranges(team, centre, ranges, scan.range_min, max(age, 0.0)))

    def tick(self, now: float) -> None:
        """Call every period."""
        stale = now - self._taken_at > self._settings.scan_timeout
        if fault := self.mismatch or self._problem or (self._topics.stale_scan() if stale else ""):
            self._send(Ranges(self._config.fingerprint, nothing(), nothing(), fault=fault))

    def _against(self, scan: Scan) -> Array:
        """A range for each ray that is too short to measure: one that ends within the berth."""
        *mount, yaw = self._settings.scan_pose
        if not len(angles := _angles(scan, yaw)[scan.ranges == -np.inf]):
            return nothing()
        along = mount[0] * np.cos(angles) + mount[1] * np.sin(angles)
        edge = self._config.berth - self._config.safety.clearance / 2
        squares = along**2 + edge**2 - math.hypot(*mount) ** 2
        return np.asarray(np.maximum(np.sqrt(squares.clip(min=0)) - along, 1e-3))


def _malformed(scan: Scan) -> str:
    remedy = "Check the laser's driver, and `driver.scan`"
    if not 0 < len(scan.ranges) <= MOST_RAYS:
        many = f"{len(scan.ranges):,} rays, and the limit is {MOST_RAYS:,}"
        return f"has {many if len(scan.ranges) else 'no rays'}. {remedy}"
    if not (abs(scan.angle_min) < FARTHEST and abs(scan.angle_increment) < FARTHEST):
        return f"has an `angle_min` or an `angle_increment` that is not finite. {remedy}"
    if not scan.angle_increment:
        return f"has an `angle_increment` of 0. {remedy}"
    if not 0 <= scan.range_min < scan.range_max:
        return f"has no range from {scan.range_min:g} to {scan.range_max:g} m. {remedy}"
    return ""


def _blindness(scan: Scan, yaw: float) -> str:
    errors = np.isnan(scan.ranges)
    if len(errors) * abs(scan.angle_increment) > math.tau - AHEAD and not errors.any():
        return ""
    ahead = errors[np.cos(_angles(scan, yaw)) > math.cos(AHEAD)]
    if not ahead.size:
        return "has no ray that points ahead. Check the yaw in `driver.scan_pose`"
    if errors.mean() <= 0.5 and not ahead.all():
        return ""
    return (
        f"has errors (NaN) in {'most of its rays' if errors.mean() > 0.5 else 'every ray ahead'}. "
        "Check the laser. If it means no return by that, set `driver.scan_nan: no_return`"
    )


def _angles(scan: Scan, yaw: float) -> Array:
    return np.asarray(yaw + scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges)))


def _by_bearing(scan: Scan, yaw: float, against: Array) -> Array:
    """The nearest return at each bearing, as ``Ranges`` has it.

    REP 117 gives +inf for no return, -inf for something too close to measure, and NaN for an
    error. Older drivers give a number out of range, mostly 0, for either of the first two.
    """
    given = scan.ranges
    sound = (given > 0) & (given >= scan.range_min) & (given < scan.range_max)
    ranges = np.where(sound | np.isnan(given), given, np.inf)
    ranges[given == -np.inf] = against
    unsure = FARTHEST  # Sorts after every return, and before a ray that is known to be free.
    ranges[np.isfinite(given) & ~sound & (given < scan.range_max)] = unsure
    width = min(abs(scan.angle_increment), WIDEST_RAY) / _STEP
    count = math.ceil(width + 0.01)
    spread = width * ((np.arange(count) + 0.5) / count - 0.5)
    bins = np.rint(_angles(scan, yaw)[:, np.newaxis] / _STEP + spread).astype(int) % BEARINGS
    nearest = np.full(BEARINGS, np.nan)
    np.fmin.at(nearest, bins.ravel(), ranges.repeat(count))
    nearest[nearest == unsure] = 0.0
    return nearest
