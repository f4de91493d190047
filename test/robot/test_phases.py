"""The state machine alone."""

import pytest

from ddc_consensus.avoidance.obstacles import waiting_for
from ddc_consensus.consensus.messages import Phase
from ddc_consensus.robot.phases import Lifecycle, Stage

HOLDS = {
    "closed": (True, "the run is over"),
    "silent": (True, "no measurement on /tb1/measurement"),
    "fault": ("odometry jumped", "odometry jumped"),
    "deaf": ("it ignores its commands", "it ignores its commands"),
    "latched": (True, "waiting for `ddc start`"),
    "missing": (("tb2",), "waiting for tb2"),
    "unseen": (waiting_for(("tb3",), "the position of "), "waiting for the position of tb3"),
}


def running(stage):
    life = Lifecycle("tb1", stage, has_driver=True)
    life.silent, life.ever_measured, life.ever_started = False, True, True
    return life


def test_a_robot_cannot_follow_without_having_agreed():
    for stage in Stage.STARTING, Stage.EXCITING, Stage.LEARNING, Stage.AGREEING:
        with pytest.raises(AssertionError, match="does not lead to"):
            running(stage).enter(Stage.FOLLOWING)


@pytest.mark.parametrize(("failure", "phase"), [("", Phase.STOPPED), ("why", Phase.FAILED)])
def test_a_finished_robot_never_goes_on(failure, phase):
    life = running(Stage.LEARNING)
    life.finish(failure)
    for stage in Stage:
        life.enter(stage)
        assert (life.phase, life.finished, life.hold is None) == (phase, True, False)


def test_the_gravest_reason_is_given_and_the_robot_resumes_when_all_have_gone():
    life = running(Stage.FOLLOWING)
    for condition, (value, _) in HOLDS.items():
        setattr(life, condition, value)
    for condition, (_, reason) in HOLDS.items():
        assert life.hold.reason.startswith(reason)
        assert life.phase is (Phase.STOPPED if life.latched else Phase.HOLDING)
        setattr(life, condition, getattr(running(Stage.FOLLOWING), condition))
    assert (life.hold, life.phase) == (None, Phase.FOLLOWING)
