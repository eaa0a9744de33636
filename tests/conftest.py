import pytest

from relicore._kernels.simulation.lanes import instruction_sets


@pytest.fixture(params=instruction_sets())
def instructions(request, monkeypatch):
    """Runs a test on each build of the lane kernel that this processor can use."""
    monkeypatch.setenv("RELICORE_VECTOR", request.param)
    return request.param
