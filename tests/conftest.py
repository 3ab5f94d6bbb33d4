"""Fixtures for every test. See seeding/plugin.py for the master seed, ISSP_TEST_SEED."""

import os

import pytest
from hypothesis import HealthCheck, settings

from issp_ocean.classical.exact.budget import Budget

pytest_plugins = ["tests.seeding.plugin"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_real_leap(request, monkeypatch, tmp_path_factory):
    """Hide the user's Ocean configuration and caches, so that nothing can reach Leap."""
    if request.node.get_closest_marker("real_leap"):
        return
    home = tmp_path_factory.getbasetemp()
    (home / "dwave.conf").write_text("[defaults]\n")
    for name in [name for name in os.environ if name.startswith("DWAVE_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("DWAVE_CONFIG_FILE", str(home / "dwave.conf"))
    monkeypatch.setenv("XDG_DATA_HOME", str(home))
    # In a virtual environment minorminer keeps its cliques there, where the workers would race.
    monkeypatch.setattr("homebase.user_data_dir", lambda name, *_, **__: str(home / name))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")


@pytest.fixture(autouse=True)
def no_default_time_limit(request, monkeypatch):
    """Lift the time limit that ``solve`` has by default, so that a busy machine changes nothing."""
    if not request.node.get_closest_marker("default_time_limit"):
        monkeypatch.setattr("issp_ocean.solver.solve._DEFAULT_SECONDS", 3600)


@pytest.fixture
def leap(monkeypatch):
    """A stand-in for Leap on loopback, which Ocean's configuration points to."""
    from tests.stand_in import TOKEN, StandIn

    with StandIn() as server:
        monkeypatch.setenv("DWAVE_API_ENDPOINT", server.endpoint)
        monkeypatch.setenv("DWAVE_API_TOKEN", TOKEN)
        monkeypatch.setenv("DWAVE_CACHE_ENABLED", "false")
        yield server


@pytest.fixture
def brief_proofs(monkeypatch):
    """Before paying, a search tries long for a proof, which a hard problem never gives."""
    monkeypatch.setattr(
        "issp_ocean.solver.search.Budget",
        lambda deadline, max_bytes, work: Budget(deadline, max_bytes, min(work, 1e7)),
    )


@pytest.fixture
def in_tmp(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path
