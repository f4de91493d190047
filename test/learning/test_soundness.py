"""A quick slice of the soundness study, and checks that its judge can convict."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import soundness
from benchmarks.soundness_cases import LEVELS, NOISES, PLANTS, PROTOCOLS, make_case
from ddc_consensus.learning import Certificate, Gain


@pytest.fixture(scope="module")
def trials():
    return [soundness.run_trial(seed) for seed in range(50)]


@pytest.mark.parametrize("seed", [1, 9, 10, 16, 23])
def test_a_case_of_each_plant_gets_no_false_certificate(seed):
    trial = soundness.run_trial(seed)
    assert not trial.unsound
    assert not trial.optimistic


@pytest.mark.acceptance
def test_the_slice_has_every_kind_of_case(trials):
    kinds = {"level": LEVELS, "plant": PLANTS, "noise": NOISES, "protocol": PROTOCOLS}
    for name, values in kinds.items():
        assert {getattr(trial.case, name) for trial in trials} == set(values)
    assert {len(trial.case.A) for trial in trials} >= {1, 8}


@pytest.mark.acceptance
def test_no_certified_gain_is_unstable_or_slower_than_certified(trials):
    assert [trial.case.seed for trial in trials if trial.unsound or trial.optimistic] == []


@pytest.mark.acceptance
def test_nine_in_ten_holdable_teams_are_certified_at_noise_of_one_percent_or_less(trials):
    slight = [trial for trial in trials if trial.case.level <= 0.01 and trial.holdable]
    assert np.mean([trial.certified for trial in slight]) >= 0.9


def test_the_study_convicts_a_certificate_that_lies(monkeypatch):
    monkeypatch.setattr(soundness, "design_gain", lambda model, *_: Gain(0 * model.B.T))
    monkeypatch.setattr(soundness, "certify", lambda *_: Certificate(True, rate=0.5))
    trial = soundness.run_trial(10)
    assert trial.case.plant == "unstable"
    assert trial.unsound and trial.optimistic
    assert "| 1 | 1 |\n\n" in soundness.table([trial])


@pytest.mark.parametrize(("pole", "holdable"), [(1.9, True), (2.1, False)])
def test_a_scalar_plant_is_holdable_up_to_the_graphs_centre_over_its_radius(pole, holdable):
    case = replace(make_case(0), A=np.array([[pole]]), B=np.eye(1), coupling=np.diag([0.5, 1.5]))
    assert case.holdable() == holdable
