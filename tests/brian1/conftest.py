import pytest
from brianrs.brian1 import clock, globalprefs
from brianrs.network.scopes import LivingObjects


@pytest.fixture(autouse=True)
def fresh_clocks(monkeypatch):
    monkeypatch.setattr(clock.of_thread, "default", None)
    monkeypatch.setattr(clock.of_thread, "first", None)
    monkeypatch.setattr(clock.of_thread, "guessable", LivingObjects())
    monkeypatch.setitem(globalprefs.preferences, "magic_useframes", True)
