"""Data in; a gain and a certificate out."""

from ddc_consensus.learning.algebra.stacks import Unstackable, in_stacks
from ddc_consensus.learning.certificate import Certificate, certify, certify_all, kind_of
from ddc_consensus.learning.fit.fitting import fit_model, fit_models
from ddc_consensus.learning.fit.model import Model
from ddc_consensus.learning.gain import Gain, design_gain, design_gains
from ddc_consensus.learning.memory import Memory
from ddc_consensus.learning.options import NoiseBound, Options
from ddc_consensus.learning.pipeline import Design, design, history_hint
from ddc_consensus.learning.regions import (
    Region,
    RiccatiDesigns,
    lemma_2_region,
    remark_1_region,
    theorem_5_region,
)
from ddc_consensus.learning.spectrum import Spectrum
