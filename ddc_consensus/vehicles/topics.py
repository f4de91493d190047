"""The names and types of a base's topics, and what to say when they are wrong."""

import math
from collections.abc import Collection, Sequence

from ddc_consensus.team import Driver
from ddc_consensus.team.file.document import quote

SIMULATED_START_UP = 30.0
"""Seconds that a simulated vehicle gets to start, before its silence is worth a warning."""

_ODOM_TYPES = {"odometry": "nav_msgs/msg/Odometry", "pose": "geometry_msgs/msg/PoseStamped"}
_CMD_VEL_TYPES = {"true": "geometry_msgs/msg/TwistStamped", "false": "geometry_msgs/msg/Twist"}
_SENSOR_TYPES = {
    "scan": "sensor_msgs/msg/LaserScan",
    "localisation": "geometry_msgs/msg/PoseWithCovarianceStamped",
}

EARLY = 0.5
"""Seconds by which a sensor's stamp may be ahead of the odometry's."""


class Topics:
    """The full names of one robot's topics. That of a sensor which it lacks is empty."""

    def __init__(self, name: str, settings: Driver) -> None:
        given = settings.odom, settings.cmd_vel, settings.scan or "", settings.localisation or ""
        self.odom, self.cmd_vel, self.scan, self.localisation = (
            f"/{name}/{topic}" if topic and not topic.startswith("/") else topic for topic in given
        )
        self._settings = settings

    def mismatch(self, odom_types: Collection[str], cmd_vel_types: Collection[str]) -> str:
        """Say which setting to change, given the types that other nodes use; empty if none."""
        settings = self._settings
        stamped = str(settings.stamped).lower()
        cases = (
            (self.odom, odom_types, _ODOM_TYPES, "odom_type", settings.odom_type, "odom"),
            (self.cmd_vel, cmd_vel_types, _CMD_VEL_TYPES, "stamped", stamped, "cmd_vel"),
        )
        for topic, found, known, key, value, topic_key in cases:
            if found and known[value] not in found:
                fixes = (f"set `driver.{key}: {v}`" for v, kind in known.items() if kind in found)
                remedy = next(fixes, f"name another topic in `driver.{topic_key}`")
                return f"{topic} carries {min(found)}, not {known[value]}: {remedy}"
        return ""

    def sensor_mismatch(self, key: str, found: Collection[str]) -> str:
        """The same for the topic of `scan` or `localisation`."""
        if not found or _SENSOR_TYPES[key] in found:
            return ""
        return (
            f"{getattr(self, key)} carries {min(found)}, not {_SENSOR_TYPES[key]}: name another "
            f"topic in `driver.{key}`"
        )

    def in_order(self) -> str:
        """The sentence for when a fault has gone."""
        poses = ", ".join(filter(None, (self.odom, self.localisation)))
        return f"{poses} and {self.cmd_vel} are in order"

    def silent(self) -> str:
        """The sentence for odometry that has never come."""
        return (
            f"no {_ODOM_TYPES[self._settings.odom_type]} on {self.odom} yet: check that the robot "
            "is running, and `driver.odom` and `driver.odom_type`"
        )

    def stale(self) -> str:
        """The sentence for odometry that has stopped coming."""
        return (
            f"{self.odom} has given no usable pose for more than {self._settings.odom_timeout:g} s "
            "(`driver.odom_timeout`)"
        )

    def unusable(self, topic: str) -> str:
        """The sentence for a message that comes, but without a pose."""
        return f"{topic} holds a pose that is not finite, or a quaternion of zeros"

    def off_pace(self, pace: float) -> str:
        """The sentence for odometry whose stamps advance by ``pace`` for each of our seconds."""
        simulated = "run on simulated time (`use_sim_time:=true`, or `--sim-time`)"
        if pace > 1:
            return f"the stamps on {self.odom} run at {pace:.2f} times our clock: {simulated}"
        return (
            f"{self.odom} has fallen more than {self._settings.odom_timeout:g} s behind: its "
            f"stamps run at {pace:.2f} times our clock. If the base is simulated, {simulated}; "
            "if not, find what delays the topic, or corrects the base's clock (NTP). `ddc start` "
            "accepts the present delay"
        )

    def counted_twice(self, x: float, y: float) -> str:
        """The sentence for a first pose that is the robot's `origin`."""
        return (
            f"The first pose on {self.odom}, ({x:.2f}, {y:.2f}), is the robot's `origin`, so its "
            "place would be counted twice. If its odometry is in the team's frame, set "
            "`driver.odom_frame: team`. If it does count from `origin`, set that to `own`."
        )

    def jumped(self, size: str) -> str:
        """The sentence for a pose that has jumped by ``size``."""
        remedy = (
            "If the new pose is true, `ddc start` accepts it; if the odometry was reset, first put "
            "the robot back on its `origin` and reset it there"
        )
        if self._settings.flies:
            return (
                f"{self.odom} jumped by {size} (`driver.max_jump`), as when an estimator resets. "
                "If the new position is true, `ddc start` accepts it; if not, land it"
            )
        if self.localisation:
            remedy = (
                "`ddc start` goes on from where the robot was, so localise it again if it is not"
            )
        return (
            f"{self.odom} jumped by {size} (`driver.max_jump`, `driver.max_heading_jump`). {remedy}"
        )

    def no_scan(self) -> str:
        """The sentence for a scan that has never come."""
        return (
            f"no {_SENSOR_TYPES['scan']} on {self.scan} yet: check that the laser is running, and "
            "`driver.scan`"
        )

    def stale_scan(self) -> str:
        """The sentence for scans that have stopped coming."""
        return (
            f"the last scan on {self.scan} is more than {self._settings.scan_timeout:g} s old "
            "(`driver.scan_timeout`)"
        )

    def out_of_time(self, topic: str, age: float, oldest: float) -> str:
        """The sentence for a message of this age by its stamp, unless that is in order."""
        if -EARLY <= age <= oldest:
            return ""
        gap = f"{oldest:g} s behind" if age > 0 else f"{EARLY:g} s ahead of"
        return (
            f"the stamps on {topic} are more than {gap} those on {self.odom}: find what delays "
            "either, or put both on one clock (NTP, or `use_sim_time`)"
        )

    def no_fix(self) -> str:
        """The sentence of a robot with neither an `origin` nor a first pose."""
        return (
            f"no pose on {self.localisation} yet, so its place is unknown: give its localisation "
            "an initial pose, and check `driver.localisation`"
        )

    def uncorrected(self) -> str:
        """The sentence of a robot that has gone a long way since its last pose."""
        return (
            f"it has driven on with no pose on {self.localisation}, so nothing corrects its drift: "
            "check that its localisation is running, and `driver.localisation`"
        )

    def other_frame(self, frame: str) -> str:
        """The sentence for a pose that is not in the team's frame."""
        found = f"is in the frame {quote(frame)}" if frame else "has no `frame_id`"
        return (
            f"the pose on {self.localisation} {found}, and the team's is "
            f"{quote(self._settings.map_frame)}: localise every robot in one frame, and name that "
            "in `driver.map_frame`"
        )

    def lost(self, variances: Sequence[float], most: float) -> str:
        """The sentence for a pose whose covariance is too large, or is none."""
        if not all(0 <= variance < math.inf for variance in variances):
            return f"the covariance on {self.localisation} is negative or not finite"
        return (
            f"the covariance on {self.localisation} says that it is lost: its standard deviation "
            f"is {max(variances[:2]) ** 0.5:.2g} m and {variances[2] ** 0.5:.2g} rad, and the "
            f"limit is {most:g}. Give its localisation a new initial pose"
        )

    def leapt(self, size: str) -> str:
        """The sentence for a correction that is too large to make."""
        return (
            f"{self.localisation} would correct its pose by {size} (`driver.max_jump`, "
            "`driver.max_heading_jump`). If that is true, `ddc start` accepts it; if not, first "
            "give its localisation a new initial pose"
        )

    def taken(self) -> str:
        """The sentence of a simulated robot that finds a publisher on its ``odom``."""
        return (
            f"{self.odom} already has a publisher, so a simulated robot will not start there. For "
            "real robots pass `sim:=false` or `--no-sim`; to simulate, use another ROS_DOMAIN_ID."
        )
