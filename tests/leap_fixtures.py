"""Fixtures that make tests with the stand-in for Leap quick and repeatable."""

import threading

import pytest
from dwave.cloud.computation import Future


@pytest.fixture(autouse=True)
def no_hurry(monkeypatch):
    """Give the stand-in time to reply on a busy machine, and poll it without long pauses."""
    monkeypatch.setattr("issp_ocean.sampling.download._LEAST_TIMEOUT", 60)
    monkeypatch.setattr("issp_ocean.sampling.download._POLL_SECONDS", 0.01)
    monkeypatch.setattr("issp_ocean.sampling.watch._CANCELLING_SECONDS", 60)


@pytest.fixture(autouse=True)
def no_race_to_decode(monkeypatch):
    """Keep the client's threads from racing for an answer. test_recovery.py stages that race."""
    load_result = Future._load_result

    def in_turn(future):
        with vars(future).setdefault("decoding", threading.RLock()):
            return load_result(future)

    monkeypatch.setattr(Future, "_load_result", in_turn)
