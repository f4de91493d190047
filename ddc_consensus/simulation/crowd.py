"""A learner's two jobs, for many robots at once. Exact data go in stacks, and the rest singly."""

import os
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.learner import Learned, check, for_protocol, learn
from ddc_consensus.consensus.messages import Array
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.learning import (
    Certificate,
    Unstackable,
    certify_all,
    design_gains,
    fit_models,
    in_stacks,
)

Data = tuple[RobotConfig, Samples | None]
Proposal = tuple[RobotConfig, Learned, Array]
Job = TypeVar("Job", Data, Proposal)
Result = TypeVar("Result")

_ENTRIES = 8000
"""In the A of a stack's robots together. A proof takes up to 500 such matrices for each."""
_THREADS = 4


def learn_all(jobs: Sequence[Data]) -> Iterator[Learned]:
    """What ``learn`` makes of each robot of a team."""
    return _in_portions(jobs, _data_kind, _learn_stack, lambda job: learn(*job))


def check_all(jobs: Sequence[Proposal]) -> Iterator[Certificate | None]:
    """What ``check`` makes of each robot of a team."""
    return _in_portions(jobs, _proof_kind, _check_stack, lambda job: check(*job))


def _in_portions(
    jobs: Sequence[Job],
    kind: Callable[[Job], Hashable],
    many: Callable[[list[Job]], Sequence[Result]],
    one: Callable[[Job], Result],
) -> Iterator[Result]:
    """A stack's time is spent in LAPACK, outside Python's lock, so stacks share the cores."""
    size = max(_ENTRIES // jobs[0][0].width ** 2, 1) if jobs else 1
    portions = [jobs[first : first + size] for first in range(0, len(jobs), size)]
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _THREADS)) as pool:
        for results in pool.map(lambda some: in_stacks(some, kind, many, one), portions):
            yield from results


def _data_kind(job: Data) -> Hashable:
    config, samples = job
    designs = config.initial_gain is None and config.role.gain is None and config.driver is None
    plain = config.options.noise == "none" and config.options.solver == "riccati"
    return len(samples.states) if samples is not None and designs and plain else None


def _learn_stack(jobs: list[Data]) -> list[Learned]:
    configs = [config for config, _ in jobs]
    states, inputs = map(np.array, zip(*(samples or () for _, samples in jobs), strict=True))
    models = fit_models(states, inputs, configs[0].options)
    if not models.holds_offset([each.role.offset[: each.states] for each in configs]):
        raise Unstackable
    gains = design_gains(models, [each.options for each in configs])
    return [Learned(each.gain, each.model, each.riccati) for each in gains]


def _proof_kind(job: Proposal) -> Hashable:
    config, learned, _ = job
    if learned.model is None or not learned.model.exact or learned.model.long:
        return None
    return config.role.own_spectrum.key


def _check_stack(jobs: list[Proposal]) -> list[Certificate | None]:
    config = jobs[0][0]
    models = [learned.model for _, learned, _ in jobs if learned.model]
    gains = np.array([packed[:-1] for *_, packed in jobs]).reshape(len(jobs), config.inputs, -1)
    certificates = certify_all(models, gains, config.role.own_spectrum, config.options)
    return [for_protocol(config, each) for each in certificates]
