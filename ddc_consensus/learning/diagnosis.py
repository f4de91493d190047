"""Why data cannot support a certificate, and which remedy fits."""

from dataclasses import replace

from ddc_consensus.learning.fit.experiment import poor_input
from ddc_consensus.learning.fit.model import Model
from ddc_consensus.learning.fit.record import Record
from ddc_consensus.learning.fit.regressors import regress
from ddc_consensus.learning.fit.structure import Finding
from ddc_consensus.learning.history.gain import attempts
from ddc_consensus.learning.long_test import NO_HELP, NOT_MIXED, WRONG_WAY, Trial
from ddc_consensus.learning.options import Options
from ddc_consensus.learning.proofs.loops import Cover
from ddc_consensus.learning.proofs.robust import fastest_gain
from ddc_consensus.learning.spectrum import Spectrum

WEAK_RESPONSE = 3.0  # the input's effect over the noise, below which the amplitude is to blame
WIDE, NARROW = 0.9, 0.6  # a graph's radius over its centre: a long chain's, and a well linked one's
TOO_LITTLE_DATA = ("samples", "amplitude")
VAGUE = (*TOO_LITTLE_DATA, "missing_state", "history")

_UNSEEN_BY_DRIVER = (
    "The residuals are far from white, so the base has a missing state: its odometry may be "
    "filtered, or its acceleration limited. Raise `max_delay` or `period`, lower "
    "`learning.amplitude`, or set `driver.max_acceleration` and `driver.max_turn_acceleration`."
)


def why_unproven(model: Model, spectrum: Spectrum, options: Options) -> Finding:
    """The likeliest reason why the set of models is too wide, or the graph too wide for it."""
    found = poor_input(model.record) or model.misfit or too_little_information(model.record)
    if found.code in VAGUE and spectrum.radius > WIDE * spectrum.centre:
        low, high = spectrum.ends
        if _has_gain(model, spectrum.resized(NARROW * spectrum.centre), options):
            return Finding(
                "graph",
                f"The graph's eigenvalues run from {low:.2g} to {high:.2g}, as when followers are "
                "many links from the leader. These data would do for a better linked team: link "
                "more followers to the leader, or give those links more weight.",
            )
    return remedy_for(found, options)


def _has_gain(model: Model, spectrum: Spectrum, options: Options) -> bool:
    if model.record.history:
        return any(not each.trial.fault for each in attempts(model, spectrum, options))
    cover = Cover(spectrum, not options.identical_robots)
    return fastest_gain(model.scaled, cover, tighten=False) is not None


def remedy_for(finding: Finding, options: Options) -> Finding:
    """The finding with a remedy that this user can apply: a driver's states are fixed."""
    if finding.code == "missing_state" and options.has_driver:
        return replace(finding, sentence=_UNSEEN_BY_DRIVER)
    return finding


def why_no_gain(model: Model, cover: Cover, options: Options) -> Finding:
    """Why no gain is proven: the data, or a graph that no data would mend."""
    spectrum = cover.spectrum
    finding = why_unproven(model, spectrum, options)
    if finding.code not in TOO_LITTLE_DATA or not spectrum.radius:
        return finding
    if fastest_gain(model.scaled.nominal(), cover, tighten=False) is not None:
        return finding
    sentence = (
        f"Even the best fit is too unstable for a graph whose eigenvalues lie up to "
        f"{spectrum.radius:.3g} from {spectrum.centre:.3g}. Link more followers to the leader, "
        "or shorten the period."
    )
    doubt = f" The fit is rough, too. {finding.sentence}" if finding.code == "amplitude" else ""
    return Finding("graph", sentence + doubt)


def why_trial_failed(trial: Trial, model: Model, spectrum: Spectrum, options: Options) -> Finding:
    """A sentence that follows "The gain" or the like: how it failed, then cause and remedy."""
    cause = why_unproven(model, spectrum, options)
    if trial.fault == NOT_MIXED:
        cause = Finding(
            "mixed_team",
            "Link more followers to the leader, record more samples, or set "
            "`identical_robots: true` if the robots are alike.",
        )
    elif trial.fault in (NO_HELP, WRONG_WAY) and cause.code in TOO_LITTLE_DATA:
        cause = Finding(
            "no_benefit",
            "The fit does not show what the input does. Try another period, a larger "
            "`max_delay`, or inputs that change more often.",
        )
    return Finding(cause.code, f"{trial.fault}. {cause.sentence}")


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
