import pytest


@pytest.fixture(autouse=True)
def no_hurry(monkeypatch):
    """Give the stand-in time to reply on a busy machine, and poll it without long pauses."""
    monkeypatch.setattr("issp_ocean.samplers.download._LEAST_PATIENCE", 60)
    monkeypatch.setattr("issp_ocean.samplers.download._POLL_SECONDS", 0.01)
    monkeypatch.setattr("issp_ocean.samplers.watch._CANCELLING_SECONDS", 60)
