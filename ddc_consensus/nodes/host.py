"""Runs any number of our nodes in one process, on one executor."""

from __future__ import annotations

import concurrent.futures
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import rclpy
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from ddc_consensus.consensus.messages import TICK
from ddc_consensus.errors import DdcError, InputError
from ddc_consensus.nodes.clocks import SimulatedClock, SteadyClock
from ddc_consensus.nodes.processes.leaving import on_leaving

Result = TypeVar("Result")
Listener = tuple[Callable[[str, Any, float], None], Callable[[str, str, str], None]]
"""What takes a topic's sound messages, and what hears of the others."""


def new_executor() -> Any:
    """The fastest executor that this ROS 2 has."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor()
    return EventsExecutor()


class HostedNode(Node):
    """A node that a ``Host`` ticks and closes. Its settings are in the team file."""

    flush_timeout = 0.5
    """Seconds for which a process that ends waits for this node's last messages to arrive."""

    def __init__(self, host: Host, name: str, robot: str = "") -> None:
        super().__init__(
            name,
            cli_args=["--ros-args", "-r", f"__ns:=/{robot}"],  # This outranks a pushed namespace.
            start_parameter_services=host.parameter_services,
            enable_rosout=host.say is None,
            parameter_overrides=[Parameter("start_type_description_service", value=False)],
        )
        self.host = host
        host.adopt(self)

    def every(self, period: float, callback: Callable[[], None]) -> None:
        """Call ``callback`` every ``period`` of the host's clock."""
        self.host.clock.every(self, period, callback)

    def stamp(self) -> Any:
        """The stamp of a message that is sent now."""
        return self.host.clock.stamp(self)

    def tick(self, now: float) -> None:
        """Called every ``TICK`` of steady time, with the time of the host's clock."""

    def close(self) -> Sequence[Any]:
        """Send the last messages, and return the publishers whose messages must arrive."""
        return ()

    def say(self, line: str) -> None:
        """Tell the user: through the host if it has a way, else in the node's log."""
        if self.host.say is None:
            self.get_logger().info(line)
        else:
            self.host.say(line)


class Host:
    """A context that starts ROS, and closes every node however the process ends.

    A process has one, and calls ``leave`` last of all.

    If it is ``pooled``, the first node that listens to a topic subscribes for all who do.
    `ros2 param list` waits 5 s for each node without ``parameter_services``, but starting a
    process takes time in the square of its endpoints.
    """

    def __init__(
        self,
        ros_arguments: Sequence[str] = (),
        say: Callable[[str], None] | None = None,
        *,
        pooled: bool = False,
        sim_time: bool = False,
        parameter_services: bool = False,
    ) -> None:
        self.say = say
        self.parameter_services = parameter_services
        self.pool: dict[str, list[Listener]] | None = {} if pooled else None
        self.nodes: list[HostedNode] = []
        try:
            rclpy.init(args=list(ros_arguments), signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise InputError(
                "ros", f"ROS 2 did not start: {error}. Check ROS_DOMAIN_ID and any --ros-args."
            ) from None
        self._executor = new_executor()
        self._worker = concurrent.futures.ThreadPoolExecutor(max_workers=1)
        self._calls: deque[Callable[[], None]] = deque()
        self._sim_time = sim_time
        self.steady = SteadyClock()
        self.clock: SteadyClock | SimulatedClock = self.steady

    def __enter__(self) -> Host:
        return self

    def __exit__(self, *error: object) -> None:
        last = [
            (publisher, node.flush_timeout) for node in self.nodes for publisher in node.close()
        ]
        closed = self.steady.now()
        for publisher, seconds in last:
            left = closed + seconds - self.steady.now()
            publisher.wait_for_all_acked(Duration(seconds=max(left, 0.0)))
        self._worker.shutdown(cancel_futures=True)
        on_leaving(self._leave_ros)

    def _leave_ros(self) -> None:
        self._executor.shutdown()
        for node in self.nodes:
            node.destroy_node()
        rclpy.try_shutdown()

    def adopt(self, node: HostedNode) -> None:
        """Take a new node. The first one settles the clock."""
        if not self.nodes and (self._sim_time or node.get_parameter("use_sim_time").value):
            self.clock = SimulatedClock(node, self.steady)
        self.nodes.append(node)

    def dismiss(self, node: HostedNode) -> None:
        """Between two spins: end a node, which must not be the first."""
        self.nodes.remove(node)
        self._executor.remove_node(node)
        node.destroy_node()

    def now(self) -> float:
        """Seconds since the host began, on its clock."""
        return self.clock.now()

    def soon(self, call: Callable[[], None]) -> None:
        """From any thread: have ``call`` run among the callbacks, after those before it."""
        self._calls.append(call)  # Not every executor keeps its tasks in order.
        self._executor.create_task(self._call_next)

    def _call_next(self) -> None:
        self._calls.popleft()()

    def work(self, job: Callable[[], Result], done: Callable[[Result], None]) -> None:
        """Run ``job`` on the worker thread, then ``done`` among the callbacks."""

        def finished(future: concurrent.futures.Future[Result]) -> None:
            if not future.cancelled():
                self.soon(lambda: done(future.result()))

        self._worker.submit(job).add_done_callback(finished)

    def spin(self, until: Callable[[], bool]) -> None:
        """Run the nodes until ``until()`` is true after a tick."""
        over = Future(executor=self._executor)

        def tick() -> None:
            if over.done():
                return
            try:
                for node in self.nodes:
                    node.tick(self.now())
            except DdcError as error:  # The executor would log it with a traceback.
                over.set_result(error)
            else:
                if until():
                    over.set_result(None)

        timer = self.steady.every(self.nodes[0], TICK, tick)
        for node in self.nodes:
            self._executor.add_node(node)
        while not over.done():
            # With no time-out, the EventsExecutor of the rclpy 7.1.6 wheels runs no callback.
            self._executor.spin_until_future_complete(over, timeout_sec=3600.0)
        timer.cancel()
        if refusal := over.result():
            raise refusal
