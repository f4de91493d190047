"""Runs one robot's mathematics for many robots at once.

The functions for exact data take arrays with a leading axis for the robots, or without one. A stack
takes one way through them. Where its robots would part, ``alike`` has it split and each part begin
again, and whatever ends in a refusal is repeated robot by robot. So no robot's verdict or reason
depends on who else is in its stack.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ddc_consensus.errors import DdcError
from ddc_consensus.learning.arrays import Array

Job = TypeVar("Job")
Result = TypeVar("Result")


class Unstackable(Exception):
    """The robots must go on in the two ``parts`` of a mask, or else one by one."""

    def __init__(self, parts: Array | None = None) -> None:
        self.parts = parts


def alike(condition: ArrayLike) -> bool:
    """Whether a condition holds, if that is the same for every robot."""
    flags = np.asarray(condition)
    if flags.all():
        return True
    if flags.any():
        raise Unstackable(flags)
    return False


def require_single(matrices: Array) -> None:
    """Call before a rare way that only one robot at a time can take."""
    if matrices.ndim > 2:
        raise Unstackable


def in_stacks(
    jobs: Sequence[Job],
    kind: Callable[[Job], Hashable],
    many: Callable[[list[Job]], Sequence[Result]],
    one: Callable[[Job], Result],
) -> Iterator[Result]:
    """What ``one`` makes of each job, by way of ``many`` for those of a ``kind`` but None.

    The stacks are worked at once, and the other jobs as their results are taken.
    """
    kinds: defaultdict[Hashable, list[int]] = defaultdict(list)
    for place, job in enumerate(jobs):
        kinds[kind(job)].append(place)
    kinds.pop(None, None)
    pending, results = [np.array(places) for places in kinds.values()], dict[int, Result]()
    while pending:
        if len(places := pending.pop()) < 2:
            continue
        try:
            results.update(zip(places.tolist(), many([jobs[n] for n in places]), strict=True))
        except Unstackable as split:
            if split.parts is not None:
                pending += places[split.parts], places[~split.parts]
        except DdcError:
            continue
    return (results[place] if place in results else one(job) for place, job in enumerate(jobs))
