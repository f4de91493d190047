"""Bases of any lag form up, and a team that cannot is told what would work."""

from pathlib import Path

import pytest
import yaml

from benchmarks import lags
from ddc_consensus import load_team, simulate
from support.teams import make_team

pytestmark = pytest.mark.slow

FAULTS = Path(__file__).parent / "faults"


def test_bases_that_answer_at_once_form_up():
    outcome = simulate(load_team(FAULTS / "quick_base.yaml"))
    assert outcome.certified, outcome.reason
    assert outcome.converged


@pytest.mark.sweep(base=[lags.BASES[1], lags.BASES[21::53][-1]])
@pytest.mark.parametrize("base", [*lags.BASES[:4], *lags.BASES[21::53]], ids=str)
def test_a_team_with_no_history_forms_up_on_other_lags_and_delays(base):
    outcome = lags.run_team(base)
    assert outcome.certified, outcome.reason
    assert outcome.converged


@pytest.mark.acceptance
def test_a_long_chain_is_told_to_link_more_followers_to_the_leader_and_that_works(tmp_path):
    chain = FAULTS / "chain_of_eight.yaml"
    assert "link more followers to the leader" in simulate(load_team(chain)).reason
    content = yaml.safe_load(chain.read_text(encoding="utf-8"))
    for name in "r3", "r5", "r7":
        content["robots"][name]["hears"]["r0"] = 1
    outcome = simulate(make_team(tmp_path, content))
    assert outcome.certified, outcome.reason
    assert outcome.converged
