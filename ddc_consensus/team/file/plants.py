"""Linear plants as a team file gives them: their matrices, and where they can rest."""

import numpy as np

from ddc_consensus.team.file.document import Node
from ddc_consensus.team.file.kinds import Array, frozen
from ddc_consensus.team.settings import MAX_STATES, DoubleIntegrator, LinearPlant


def linear_plant(plant: LinearPlant | DoubleIntegrator, period: float, node: Node) -> LinearPlant:
    """The plant as matrices, whose shapes are checked."""
    if isinstance(plant, DoubleIntegrator):
        plant = _discretise(plant, period)
    states = len(plant.A)
    if plant.A.shape != (states, states):
        raise node.find("A").wrong("shape", f"is {by(plant.A.shape)}, and must be square.")
    if len(plant.B) != states:
        raise node.find("B").wrong(
            "shape", f"is {by(plant.B.shape)}, and must have {states} rows, as `A` does."
        )
    if plant.C is None:
        return plant
    if states > MAX_STATES:
        raise node.find("A").wrong("limit", f"gives {states} states. Use 1 to {MAX_STATES}.")
    if plant.C.shape[1] != states:
        raise node.find("C").wrong(
            "shape", f"is {by(plant.C.shape)}, and must have {states} columns, as `A` does."
        )
    if np.linalg.matrix_rank(plant.C) < len(plant.C):
        raise node.find("C").wrong(
            "value", "has a row that repeats the others, so no gain can steer each. Remove it."
        )
    _check_seen(plant, node.find("C"))
    return plant


def can_rest_at(plant: LinearPlant, output: Array) -> bool:
    """Whether the plant has a state h with Ah = h and Ch = ``output``."""
    conditions = np.vstack([plant.A - np.eye(len(plant.A)), plant.outputs])
    wanted = np.concatenate([np.zeros(len(plant.A)), output])
    nearest = np.linalg.lstsq(conditions, wanted, rcond=None)[0]
    return bool(np.abs(conditions @ nearest - wanted).max() <= 1e-9 * np.abs(output).max())


def by(shape: tuple[int, ...]) -> str:
    """A matrix's shape in words."""
    return " by ".join(map(str, shape))


def _discretise(plant: DoubleIntegrator, period: float) -> LinearPlant:
    """The zero-order-hold model."""
    disturbances = {key: value for key, value in vars(plant).items() if key != "axes"}
    axes = np.eye(plant.axes)
    return LinearPlant(
        A=frozen(np.kron([[1, period], [0, 1]], axes)),
        B=frozen(np.kron([[period**2 / 2], [period]], axes)),
        **disturbances,
    )


def _check_seen(plant: LinearPlant, node: Node) -> None:
    """No data can show a mode that grows unseen, so a certificate would miss it."""
    modes = np.linalg.eigvals(plant.A)
    seen = plant.outputs / (np.abs(plant.outputs).max() or 1.0)
    for mode in modes[np.abs(modes) > 1 + 1e-4]:
        pencil = np.vstack([np.eye(len(modes)) - plant.A / mode, seen])
        if np.linalg.svd(pencil, compute_uv=False)[-1] < 1e-8:
            raise node.wrong(
                "unsafe",
                f"hides a mode that grows by {abs(mode):.4g} each step, so no gain can hold the "
                "plant. Add a row that measures it.",
            )
