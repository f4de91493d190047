"""Arrays in; a gain and its certificate out."""

from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from ddc_consensus.errors import LearningError
from ddc_consensus.learning.arrays import Array
from ddc_consensus.learning.certificate import Certificate, certify, refusal
from ddc_consensus.learning.fit.fitting import fit_model
from ddc_consensus.learning.fit.model import Model
from ddc_consensus.learning.fit.record import read_record
from ddc_consensus.learning.gain import design_gain
from ddc_consensus.learning.options import Options
from ddc_consensus.learning.spectrum import Spectrum


@dataclass(frozen=True, eq=False)
class Design:
    """The outcome of ``design``. Use ``gain`` only if ``certificate.certified``.

    ``gain`` and ``model`` are None if the data gave none. ``samples`` counts the usable steps.
    """

    gain: Array | None
    certificate: Certificate
    model: Model | None
    samples: int


def design(
    states: ArrayLike,
    inputs: ArrayLike,
    *,
    eigenvalues: ArrayLike | Spectrum = (1,),
    **choices: Any,
) -> Design:
    """Fit, design and certify, as ``ddc_consensus.design`` describes it.

    ``choices`` are the fields of ``Options``.

    >>> import numpy as np
    >>> inputs = np.random.default_rng(1).normal(size=40)
    >>> states = np.concatenate([[0], np.cumsum(inputs)])
    >>> design(states, inputs, noise="none").gain.round(3).tolist()
    [[-0.618]]
    """
    options = Options(**choices)
    spectrum = eigenvalues if isinstance(eigenvalues, Spectrum) else Spectrum.of(eigenvalues)
    try:
        model = fit_model(states, inputs, options)
    except LearningError as error:
        samples = len(read_record(states, inputs, options).steps(0, options.max_delay))
        return Design(None, refusal(error, None), None, samples)
    try:
        designed = design_gain(model, spectrum, options)
    except LearningError as error:
        return Design(None, refusal(error, model), model, model.samples)
    model = designed.model or model
    certificate = certify(model, designed.gain, spectrum, options, designed.trial)
    if certificate.certified:
        certificate = replace(certificate, assumptions=certificate.assumptions + designed.remarks)
    return Design(designed.gain, certificate, model, model.samples)
