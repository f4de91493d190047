"""What a recorded run came to, in a sentence or two."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ddc_consensus.report.assurance import BY_MARGIN, halving, rate_text
from ddc_consensus.runs.content import RecordedOutcome, Run
from ddc_consensus.text import counted, first_few, metres, seconds

_MOST_REASONS = 5


@dataclass(frozen=True)
class Verdict:
    """``kind`` is converged, unconverged, refused, uncertified or unfinished.

    ``rate`` is None unless every follower was certified.
    """

    kind: str
    sentence: str
    reasons: tuple[str, ...]
    rate: float | None
    steps: int
    error: float | None


def judge(run: Run) -> Verdict:
    """The verdict of a run's outcome or, where it has none, of what was recorded until then."""
    ending = run.ending
    failures = tuple(dict.fromkeys(e.reason for e in run.events if e.phase == "failed"))
    if ending is None:
        return _unfinished(run, _merged(failures[:_MOST_REASONS]))
    count = len(run.followers)
    followers = {1: "The follower", 2: "Both followers"}.get(count, f"All {count:,} followers")
    after = f"after {_time(run, ending.steps)}"
    if not ending.certified:
        kind = "refused" if failures else "uncertified"
        start = "The team was refused a certificate" if failures else "The team had no certificate"
        moved = f"the run ended {after}" if ending.steps else "did not follow"
        sentence = f"{start}, and {moved}."
    else:
        kind = "converged" if ending.converged else "unconverged"
        state = f"The team was {'not ' * (not ending.converged)}in formation {after}"
        sentence = f"{state}{_errors(run, ending)}. {followers} had {_gain(run, ending.rate)}."
    reasons = _merged(ending.reason.splitlines())
    return Verdict(kind, sentence, reasons, ending.rate, ending.steps, ending.final_error)


def caveats(run: Run) -> list[str]:
    """What the plots leave out."""
    setup, notes = run.setup, []
    if len(setup.traced) < len(setup.hears):
        notes.append(
            f"{len(setup.traced)} of the {len(setup.hears):,} robots are shown; "
            "the verdict and the largest error cover all."
        )
    if len(run.revisions) > 1:
        last = run.revisions[-1]
        outside = f" It leaves out {first_few(last.outside)}." * bool(last.outside)
        notes.append(
            f"The team changed as it ran. The verdict is on revision {last.number}.{outside}"
        )
    if run.thinned:
        notes.append(f"The run is long, so {len(run.errors):,} evenly spaced moments are shown.")
    if run.ending is not None and run.ending.recording_problem:
        notes.append(f"The recording ends before the run did: {run.ending.recording_problem}.")
    return notes


def _time(run: Run, steps: int) -> str:
    return f"{seconds(steps * run.setup.period)} ({counted(steps, 'step')})"


def _errors(run: Run, ending: RecordedOutcome) -> str:
    error = "" if ending.final_error is None else f", with an error of {ending.final_error:.2g}"
    if error and ending.final_distance is not None:
        error += f", at most {metres(ending.final_distance)} from the slots"
    error += " by odometry" * bool(error and run.setup.has_drivers)
    if ending.true_error is not None:
        whose = "Gazebo's" if run.setup.gazebo else "the"
        error += f", and {ending.true_error:.2g} m by {whose} true poses"
    return error


def _gain(run: Run, rate: float | None) -> str:
    certified = f"a gain certified at rate {rate_text(rate)}"
    time = halving(rate or 0.0, run.setup.period)
    if run.setup.history:
        return f"{certified} ({BY_MARGIN}): the error should halve about every {time}"
    return f"{certified}: in the long run, the error halves every {time} or sooner"


def _unfinished(run: Run, failures: tuple[str, ...]) -> Verdict:
    rates = {event.robot: event.rate for event in run.events if event.kind == "certificate"}
    followers = [rates.get(name) for name in run.followers]
    proven = [rate for rate in followers if rate is not None]
    rate = max(proven) if proven and len(proven) == len(followers) else None
    steps, error = 0, None
    when = "before the team followed"
    if len(run.errors) and run.errors[-1, 1] >= 0:
        steps = int(run.errors[-1, 1])
        error = float(run.errors[-1, 2]) if np.isfinite(run.errors[-1, 2]) else None
        when = f"after {_time(run, steps)}"
    proof = "no certificate" if rate is None else _gain(run, rate)
    sentence = f"The run was cut off, or is still going: its record ends {when}, with {proof}."
    return Verdict("unfinished", sentence, failures, rate, steps, error)


def _merged(reasons: Iterable[str]) -> tuple[str, ...]:
    """Reasons that differ only in the robot before the colon, as one."""
    robots: dict[str, list[str]] = {}
    for reason in reasons:
        match = re.fullmatch(r"(\w+)(: .*)", reason)
        name, rest = match.groups() if match else ("", reason)
        robots.setdefault(rest, []).append(name)
    return tuple(", ".join(names) + rest for rest, names in robots.items())
