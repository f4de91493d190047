"""Real processes on a ROS domain of their own, and a node of the test's that watches the wire."""

import contextlib
import fcntl
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

DEADLINE = 180.0
"""Seconds after which a wait fails. Generous, since a passing test never waits for it."""

_DOMAINS = range(30, 90)


def wait_for(condition, what, seconds=DEADLINE):
    """Return the condition's first true value. `what` may be a function that gives the text."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out: {what() if callable(what) else what}"
        time.sleep(0.02)
    return value


@contextlib.contextmanager
def free_domain():
    """A domain that no other test on this machine is using."""
    for domain in _DOMAINS:
        with open(Path(tempfile.gettempdir(), f"ddc-{os.getuid()}-domain-{domain}"), "w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                continue
            yield domain
            return
    raise AssertionError("every ROS domain for tests is in use")


class Process:
    """A started command, in a process group of its own, with its output in files."""

    def __init__(self, command, environment, stem):
        self._out, self._err = Path(f"{stem}.out"), Path(f"{stem}.err")
        with self._out.open("w") as out, self._err.open("w") as err:
            self.popen = subprocess.Popen(
                [str(word) for word in command],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                start_new_session=True,
            )

    @property
    def stdout(self):
        return self._out.read_text(errors="replace")

    @property
    def stderr(self):
        return self._err.read_text(errors="replace")

    @property
    def running(self):
        return self.popen.poll() is None

    def signal(self, number=signal.SIGINT):
        """Signal the whole group, as a terminal does."""
        os.killpg(self.popen.pid, number)

    def wait_for_line(self, text, seconds=DEADLINE):
        def seen():
            ended, found = not self.running, text in self.stdout + self.stderr
            assert found or not ended, f"ended without {text!r}:\n{self.stderr}"
            return found

        wait_for(seen, lambda: f"no {text!r} in:\n{self.stderr}", seconds)

    def end(self, status=0, seconds=DEADLINE):
        """Wait for the end, and check the exit status and that there was no traceback."""
        wait_for(lambda: not self.running, self._where_it_hangs, seconds)
        assert "Traceback" not in self.stderr, self.stderr
        assert self.popen.returncode == status, (self.popen.returncode, self.stderr)
        return self

    def _where_it_hangs(self):
        """A process of ours prints its stack when it is aborted."""
        self.signal(signal.SIGABRT)
        self.popen.wait()
        return f"still running:\n{self.stderr}"

    def json(self, status=0):
        return json.loads(self.end(status).stdout)

    def kill(self):
        if self.running:
            self.signal(signal.SIGKILL)
        self.popen.wait()


class Ros:
    """Starts processes in one domain, on loopback, and ends them when the test is over."""

    def __init__(self, domain, folder):
        self.domain, self.folder, self.processes = domain, Path(folder), []
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        for name in "ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER":
            os.environ.pop(name, None)
        own = {"ROS_DOMAIN_ID": str(domain), "ROS_LOG_DIR": str(self.folder / "ros-log")}
        own |= {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"ddc-test-{domain}-{os.getpid()}"}
        self.environment = os.environ | own
        self._wire = None

    def start(self, *command):
        stem = self.folder / f"process-{len(self.processes)}"
        self.processes.append(Process(command, self.environment, stem))
        return self.processes[-1]

    def ddc(self, *arguments):
        return self.start(sys.executable, "-m", "ddc_consensus", *arguments)

    def node(self, executable, team, *names, options=()):
        """One of the executables of the launch files, for one robot or several."""
        flags = [f"--team={team}", *(f"--name={name}" for name in names), *options]
        return self.start(sys.executable, "-m", "ddc_consensus.nodes", executable, *flags)

    @property
    def wire(self):
        if self._wire is None:
            self._wire = Wire(self.domain)
        return self._wire

    def close(self):
        for process in self.processes:
            if process.running:
                process.signal(signal.SIGTERM)
        for process in self.processes:  # A killed process leaves its shared memory behind.
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.popen.wait(timeout=5)
            process.kill()
        if self._wire is not None:
            self._wire.close()


class Wire:
    """A plain rclpy node in the test's own process."""

    def __init__(self, domain):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        self._context = rclpy.Context()
        self._context.init(args=[], domain_id=domain, initialize_logging=False)
        self.node = rclpy.create_node("test_wire", context=self._context, enable_rosout=False)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._open = True
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def _spin(self):
        while self._open:
            self._executor.spin_once(timeout_sec=0.05)

    def record(self, kind, topic, times=None):
        """A list that grows with the topic's messages; `times` gets the times of receipt."""
        messages = []

        def take(message):
            if times is not None:
                times.append(time.monotonic())
            messages.append(message)

        self.node.create_subscription(kind, topic, take, 1000)
        return messages

    def close(self):
        self._open = False
        self._thread.join()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()
