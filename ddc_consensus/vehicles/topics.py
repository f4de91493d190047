"""The names and types of a base's two topics, and what to say when they are wrong."""

from collections.abc import Collection

from ddc_consensus.team import Driver

_ODOM_TYPES = {"odometry": "nav_msgs/msg/Odometry", "pose": "geometry_msgs/msg/PoseStamped"}
_CMD_VEL_TYPES = {"true": "geometry_msgs/msg/TwistStamped", "false": "geometry_msgs/msg/Twist"}


class Topics:
    """The full names of one robot's ``odom`` and ``cmd_vel``."""

    def __init__(self, name: str, settings: Driver) -> None:
        self.odom, self.cmd_vel = (
            topic if topic.startswith("/") else f"/{name}/{topic}"
            for topic in (settings.odom, settings.cmd_vel)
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

    def silent(self) -> str:
        """The sentence for odometry that has never come."""
        return (
            f"no {_ODOM_TYPES[self._settings.odom_type]} on {self.odom} yet: check that the base "
            "is running, and `driver.odom` and `driver.odom_type`"
        )

    def stale(self) -> str:
        """The sentence for odometry that has stopped coming."""
        return (
            f"{self.odom} has given no usable pose for more than {self._settings.odom_timeout:g} s "
            "(`driver.odom_timeout`)"
        )

    def unusable(self) -> str:
        """The sentence for odometry that comes, but without a pose."""
        return f"{self.odom} holds a pose that is not finite, or a quaternion of zeros"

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
        return (
            f"{self.odom} jumped by {size} (`driver.max_jump`, `driver.max_heading_jump`). If the "
            "new pose is true, `ddc start` accepts it; if the odometry was reset, first put the "
            "robot back on its `origin` and reset it there"
        )

    def taken(self) -> str:
        """The sentence of a simulated robot that finds a publisher on its ``odom``."""
        return (
            f"{self.odom} already has a publisher, so a simulated robot will not start there. For "
            "real robots pass `sim:=false` or `--no-sim`; to simulate, use another ROS_DOMAIN_ID."
        )
