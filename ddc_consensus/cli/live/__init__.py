"""The commands that talk to a running team, and what they share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from ddc_consensus.errors import DdcError
from ddc_consensus.nodes import require_ros
from ddc_consensus.nodes.processes.signals import EndRequest

timeout_option = click.option(
    "--timeout",
    type=click.FloatRange(min=0, min_open=True),
    default=5.0,
    show_default=True,
    metavar="SECONDS",
    help="How long to wait for robots to answer.",
)


class Unanswered(DdcError):
    """A running team, or a part of it, could not be reached or would not obey."""

    exit_status = 1


def no_team() -> Unanswered:
    """The error for a domain with no robot in it."""
    served = os.environ.get("ROS_DISCOVERY_SERVER")
    hint = " With a discovery server, set ROS_SUPER_CLIENT=TRUE." if served else ""
    return Unanswered(
        "no_team",
        f"No team was found on ROS domain {os.environ.get('ROS_DOMAIN_ID') or 0}. Check that it is "
        f"running and has this ROS_DOMAIN_ID; on a slow network, raise --timeout.{hint}",
    )


@contextmanager
def on_ros() -> Iterator[tuple[Any, EndRequest]]:
    """A host for a client's node, and what says that the user has asked it to end."""
    require_ros()
    request = EndRequest()
    from ddc_consensus.nodes.host import Host

    with Host() as host:
        yield host, request
