"""From one revision to the next. A wish that cannot be met raises ``InputError``."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ddc_consensus.consensus.messages import Array, nothing
from ddc_consensus.errors import InputError
from ddc_consensus.revisions.messages import Request
from ddc_consensus.team import Member, Revision, Standing
from ddc_consensus.team.file.document import quote, suggest
from ddc_consensus.team.file.kinds import LARGEST
from ddc_consensus.team.linking import mended
from ddc_consensus.team.protocols import variants
from ddc_consensus.team.shapes import FRAMES, slots_of


def follower(revision: Revision, name: str) -> Member:
    """The member of this name, who must not be the leader."""
    if name == revision.leader:
        raise InputError("argument", f"{name} leads the team, and always stays. Name a follower.")
    if name not in revision.by_name:
        hint = suggest(name, (each for each in revision.by_name if each != revision.leader))
        raise InputError("unknown_robot", f"The running team has no robot {quote(name)}. {hint}")
    return revision.by_name[name]


def amended(revision: Revision, changes: Mapping[str, Mapping[str, Any]]) -> Revision:
    """The revision with other values in some members' fields."""
    members = (replace(member, **changes.get(member.name, {})) for member in revision.members)
    return replace(revision, members=tuple(members))


def with_members(revision: Revision, members: Iterable[Member]) -> Revision:
    """The revision with ``members`` added, or in place of those of their names."""
    merged = revision.by_name | {member.name: member for member in members}
    return replace(revision, members=tuple(merged.values()))


def without(revision: Revision, names: Collection[str]) -> Revision:
    """The revision with no trace of these robots. Whoever heard them hears the leader."""
    links = mended(revision.wished_links, names, revision.leader)
    members = (
        replace(member, hears=tuple(own), weights=np.array(list(own.values())))
        for member in revision.members
        if (own := links.get(member.name)) is not None
    )
    return replace(revision, members=tuple(members))


def laid_out(revision: Revision) -> Revision:
    """The revision with its shape's slots dealt to the followers, in no particular order."""
    if not (revision.shape and revision.followers):
        return revision
    own = {shape.name: shape.slots for shape in revision.shapes}
    names, axes = revision.followers, revision.members[0].offset.size
    slots = slots_of(revision.shape, revision.spacing, own, len(names), axes)
    return amended(revision, {n: {"offset": slot} for n, slot in zip(names, slots, strict=True)})


def reshaped(revision: Revision, request: Request) -> Revision:
    """The revision in the formation that a request asks for."""
    shape, frame = request.shape or revision.shape, request.frame or revision.frame
    if frame not in FRAMES or not 0 <= request.spacing <= LARGEST:
        raise InputError("argument", "The frame or the spacing is out of range.")
    if revision.members[0].offset.size < 2:
        raise InputError("argument", "A formation needs robots that move in a plane.")
    if request.spacing and shape in ("", *(each.name for each in revision.shapes)):
        raise InputError(
            "argument", "A spacing is for the built-in shapes: these slots are given in metres."
        )
    spacing = request.spacing or revision.spacing
    return laid_out(replace(revision, shape=shape, spacing=spacing, frame=frame))


def applied(revision: Revision, file: Revision) -> Revision:
    """The robots, links, slots and formation of a file. Members that it lacks are dropped."""
    listed = (replace(m, standing=Standing.ACTIVE, note="") for m in file.members)
    unlisted = (
        replace(member, standing=Standing.DROPPED, note="the applied file does not list it")
        for member in revision.members
        if member.name not in file.by_name
    )
    kept = {"number": revision.number, "files": revision.files, "requests": revision.requests}
    return laid_out(replace(file, members=(*listed, *unlisted), **kept))  # type: ignore[arg-type]


def without_gains(revision: Revision) -> Revision:
    """The revision in which every group designs anew."""
    return amended(revision, {name: {"gain": nothing()} for name in revision.by_name})


def with_gains(revision: Revision, held: Mapping[str, Array], anew: Collection[str]) -> Revision:
    """Each group keeps the first gain that one of it has ``held``, unless one is in ``anew``."""
    groups = [group.members for group in revision.network.groups]
    if variants()[revision.protocol].leader_learns:
        groups = [(revision.leader, *revision.followers)]
    gains: dict[str, Array] = {}
    for names in groups:
        if not any(name in anew for name in names):
            gain = next((held[name] for name in names if name in held), nothing())
            gains |= dict.fromkeys(names, gain)
    return amended(without_gains(revision), {name: {"gain": gain} for name, gain in gains.items()})
