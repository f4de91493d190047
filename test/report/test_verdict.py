"""The sentence at the top, and the timeline at the bottom."""

import dataclasses

import pytest

from ddc_consensus.report.assurance import rate_text
from ddc_consensus.report.timeline import timeline_of
from ddc_consensus.report.verdict import judge
from ddc_consensus.runs.content import Event
from ddc_consensus.runs.reader import read_run
from support.runs import FORMAT_1


@pytest.fixture(scope="module")
def run():
    return read_run(FORMAT_1)


def ended(run, **changes):
    return dataclasses.replace(run, ending=dataclasses.replace(run.ending, **changes))


def test_a_converged_run_gives_its_rate_steps_and_error(run):
    assert judge(run).sentence == (
        "The team was in formation after 5 s (10 steps), with an error of 0.00098. Both followers "
        "had a gain certified at rate 0.5000: in the long run, the error halves every 0.5 s or "
        "sooner."
    )


def test_a_margin_never_reads_as_a_proof_even_in_a_run_that_was_cut_off(run):
    remembering = dataclasses.replace(run, setup=dataclasses.replace(run.setup, history=2))
    for each in remembering, dataclasses.replace(remembering, ending=None):
        assert "not a proof): the error should halve about every 0.5 s" in judge(each).sentence


def test_only_a_run_that_is_certified_and_converged_counts_as_a_success(run):
    assert judge(ended(run, converged=False)).kind == "unconverged"
    assert judge(ended(run, certified=False, rate=None)).kind == "uncertified"


def test_a_refusal_gives_each_reason_once_with_its_robots(refused):
    verdict = judge(refused)
    assert (verdict.kind, verdict.rate) == ("refused", None)
    (reason,) = verdict.reasons
    assert reason.startswith("f1, f2, f3, f4, f5: ")
    assert "noise: auto" in reason


def test_a_killed_run_counts_as_certified_only_if_every_follower_last_was(run):
    killed = dataclasses.replace(run, ending=None)
    assert (judge(killed).kind, judge(killed).rate) == ("unfinished", 0.5)
    unheard = tuple(event for event in run.events if event.robot != "b")
    withdrawn = (*run.events, Event(6, "b", "certificate"))
    for events in unheard, withdrawn:
        verdict = judge(dataclasses.replace(killed, events=events))
        assert verdict.rate is None
        assert verdict.sentence.endswith("after 5 s (10 steps), with no certificate.")


def test_a_rate_just_below_one_does_not_read_as_one():
    assert rate_text(0.999999) == "0.999999"


def test_the_timeline_has_each_hold_filter_limit_and_drop_at_its_time(run):
    spans = sorted((s.start, s.end, s.kind) for s in timeline_of(run).lanes["b"])
    assert spans == [
        *[(0, 1, "following"), (0.5, 1, "filter"), (1, 1.5, "holding"), (1.5, 2, "limit")],
        *[(1.5, 5, "following"), (2, 2, "dropped"), (5, 5, "ended")],
    ]


def test_a_flickering_filter_neither_floods_the_timeline_nor_hides_a_stop(run):
    flicker = [Event(i / 10, "a", "filter", active=i % 2 == 0) for i in range(20_000)]
    stop = Event(2000, "a", "phase", phase="stopped", reason="stale odometry")
    timeline = timeline_of(dataclasses.replace(run, events=(*flicker, stop)))
    assert [span.kind for span in timeline.lanes["a"]] == ["filter", "stopped"]
    assert timeline.entries[-1] == (2000, "a", "stopped: stale odometry")
    assert len(timeline.entries) + timeline.left_out == 20_001
    assert len(timeline.entries) == 300
