import pytest

from support.solver import remembering_solver


@pytest.fixture
def shared_solutions(monkeypatch):
    """For tests whose teams learn from the same samples, and differ in what happens next."""
    monkeypatch.setattr("clarabel.DefaultSolver", remembering_solver)


@pytest.fixture(params=[0, 6], ids=["no history", "history"])
def history(request, monkeypatch):
    """Runs a test of the TurtleBots with each kind of gain."""
    monkeypatch.setattr("support.bases.LEARNING", {"history": request.param})
    return request.param
