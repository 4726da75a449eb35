import os
import signal
import threading
import time
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    max_examples=40,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "long", settings.get_profile("quick"), max_examples=5000, derandomize=False
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of real meshes, images and tables, which is no part of the repository."""
    folder = Path(__file__).parents[3] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data sets are not beside this checkout")
    return folder


class CtrlC:
    """Sends this process the signal of Ctrl-C."""

    def __init__(self):
        self.timer = None

    def press_after(self, seconds):
        self.timer = threading.Timer(seconds, self._press)
        self.timer.start()

    def _press(self):
        self._pressed = time.process_time()
        os.kill(os.getpid(), signal.SIGINT)

    def was_heeded(self):
        """Whether little work was done since. Processor time does not mind a busy machine."""
        return time.process_time() - self._pressed < max(1, os.cpu_count() / 2)


@pytest.fixture
def ctrl_c():
    # A shell starts background jobs with the signal ignored.
    previous, key = signal.signal(signal.SIGINT, signal.default_int_handler), CtrlC()
    yield key
    if key.timer:
        key.timer.cancel()
    signal.signal(signal.SIGINT, previous)
