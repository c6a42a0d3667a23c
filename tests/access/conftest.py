import pytest
from argon2 import PasswordHasher

from suffice.access import _passwords


@pytest.fixture(autouse=True)
def _cheap_hashes(monkeypatch):
    """The browser tests pay the real cost."""
    monkeypatch.setattr(_passwords, "_HASHER", PasswordHasher(1, 64, 1))
