import pytest

from support.solver import remembering_solver


@pytest.fixture
def shared_solutions(monkeypatch):
    """For tests whose teams learn from the same samples, and differ in what happens next."""
    monkeypatch.setattr("clarabel.DefaultSolver", remembering_solver)
