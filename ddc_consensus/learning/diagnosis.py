"""Why data cannot support a certificate, and which remedy fits."""

from ddc_consensus.errors import LearningError
from ddc_consensus.learning.record import Record
from ddc_consensus.learning.regressors import regress
from ddc_consensus.learning.rivals import Finding, find_rivals

WEAK_RESPONSE = 3.0  # the input's effect over the noise, below which the amplitude is to blame


def too_little_information(record: Record) -> Finding:
    """Choose between a larger amplitude and more samples, by the input's effect over the noise."""
    times = record.window(record.steps(0, record.max_delay))
    states, targets = record.states[times][:, record.moving], record.targets(times)
    without = regress(targets, states).variances
    noise = regress(targets, states, record.past_inputs(times, 0, record.max_delay)).variances
    if (without - noise <= WEAK_RESPONSE**2 * noise).all():
        return Finding(
            "amplitude",
            "The input moves the robot little beside the noise. Use a larger amplitude and "
            "inputs that change often, or failing that record more samples.",
        )
    return Finding("samples", "Record more samples, with inputs that change often.")


def no_response(record: Record) -> LearningError:
    """The refusal for data that a robot which ignores its input could have given."""
    for rival in find_rivals(record):
        if rival.finding.code == "delay":
            sentence = f"The state does not respond in time. {rival.finding.sentence}"
            return LearningError("delay", sentence)
    return LearningError(
        "no_response",
        "The state does not respond to the input by more than the noise. Check that the robot "
        "receives its commands and that its motors are on; if so, use a larger amplitude or "
        "record more samples.",
    )
