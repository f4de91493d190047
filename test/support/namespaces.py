"""Hosts on a network that a test makes, spoils and removes. No link leads out of it."""

import contextlib
import ctypes
import json
import os
import shutil
import subprocess
from pathlib import Path

_CLONE_NEWNET = 0x40000000


def obstacle():
    """Why no namespace can be made here; empty if one can."""
    if os.geteuid() != 0:
        return "making network namespaces needs root"
    if not all(map(shutil.which, ("ip", "nft", "unshare"))):
        return "needs `ip`, `nft` and `unshare`: install iproute2, nftables and util-linux"
    trial = ["unshare", "--net", "nft", "add table bridge trial"]
    failure = subprocess.run(trial, capture_output=True, text=True, check=False).stderr.strip()
    return failure and f"this kernel or container does not allow it: {failure}"


def _run(*command, text=None):
    done = subprocess.run(command, input=text, capture_output=True, text=True, check=False)
    assert done.returncode == 0, f"{' '.join(command)}: {done.stderr}"
    return done.stdout


def _enter(namespace):
    if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), "setns")


@contextlib.contextmanager
def _inside(name):
    """Move this thread into a namespace, with the threads and processes that it starts."""
    with open("/proc/thread-self/ns/net") as outside, Path("/run/netns", name).open() as inside:
        _enter(inside)
        try:
            yield
        finally:
            _enter(outside)


class Network:
    """A namespace for each host, joined by a bridge in one more, which the test itself enters.

    Faults act on what the bridge forwards between hosts, so the test's own view stays whole.
    """

    def __init__(self, hosts):
        self._hosts = list(hosts)
        self._prefix = f"ddc-test-{os.getpid()}"
        self._undo = contextlib.ExitStack()

    def __enter__(self):
        try:
            self._build()
        except BaseException:
            self._undo.close()
            raise
        return self

    def __exit__(self, *error):
        self._undo.close()

    def on(self, host):
        """The words that put a command on `host`."""
        return "ip", "netns", "exec", f"{self._prefix}-{host}"

    def lose(self, percent):
        """Drop this share of all frames between hosts, each by chance."""
        self._set("loss", "counter", f"numgen random mod 100 < {percent} counter drop")

    def share_lost(self):
        """The share of frames that `lose` has dropped."""
        rules = json.loads(_run("nft", "--json", "list chain bridge faults loss"))["nftables"]
        steps = (step for entry in rules for step in entry.get("rule", {}).get("expr", ()))
        seen, dropped = (step["counter"]["packets"] for step in steps if "counter" in step)
        return dropped / seen

    def cut_off(self, host):
        self._set("cut", f'iifname "{host}" drop', f'oifname "{host}" drop')

    def mend(self):
        self._set("cut")

    def _set(self, chain, *rules):
        lines = [f"flush chain bridge faults {chain}"]
        lines += [f"add rule bridge faults {chain} {rule}" for rule in rules]
        _run("nft", "--file", "-", text="\n".join(lines) + "\n")

    def _build(self):
        hub = self._add("hub")
        self._undo.enter_context(_inside(hub))
        _run("ip", "link", "add", "name", "switch", "type", "bridge", "mcast_snooping", "0")
        self._address(hub, "switch", 254)
        for number, host in enumerate(self._hosts, start=1):
            namespace = self._add(host)
            peer = "peer", "name", "eth0", "netns", namespace
            _run("ip", "link", "add", "name", host, "type", "veth", *peer)
            _run("ip", "link", "set", "dev", host, "master", "switch", "up")
            self._address(namespace, "eth0", number)
        _run("nft", "add table bridge faults")
        for priority, chain in enumerate(("cut", "loss")):
            hook = f"{{ type filter hook forward priority {priority}; }}"
            _run("nft", f"add chain bridge faults {chain} {hook}")

    def _add(self, host):
        namespace = f"{self._prefix}-{host}"
        _run("ip", "netns", "add", namespace)
        self._undo.callback(_run, "ip", "netns", "delete", namespace)
        _run("ip", "-netns", namespace, "link", "set", "dev", "lo", "up")
        return namespace

    def _address(self, namespace, device, number):
        ip = "ip", "-netns", namespace
        _run(*ip, "address", "add", f"192.0.2.{number}/24", "dev", device)
        _run(*ip, "link", "set", "dev", device, "up")
        _run(*ip, "route", "add", "224.0.0.0/4", "dev", device)
