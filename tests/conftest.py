import pytest
from hypothesis import HealthCheck, settings

from mcast_cli.graph import jit

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def start_interpreted(monkeypatch):
    """A test's kernels are compiled only if it asks, or if its own problem is large."""
    monkeypatch.setattr(jit._Mode, "spent", 0.0)
    monkeypatch.setattr(jit._Mode, "ahead", 0.0)


@pytest.fixture(params=["interpreted", "compiled"])
def both_modes(request, start_interpreted):
    """Run the test once with each form of the kernels."""
    if request.param == "compiled":
        jit.use_compiled()
