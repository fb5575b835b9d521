import os
import signal
import tempfile

from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

# No test may meet a fit that an earlier run left, nor leave one in the user's own cache.
_FITS = tempfile.TemporaryDirectory()
os.environ["ENVYSIM_CACHE_DIR"] = _FITS.name

# A shell starts background jobs with Ctrl-C ignored, and their children inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Seeded, so that a failure repeats; no deadline, because a first call may compile a kernel.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_unconfigure():
    _FITS.cleanup()


def pytest_make_parametrize_id(val, argname):
    """Packed bytes hold the time of packing, and parallel workers must agree on every test's id."""
    return argname if isinstance(val, bytes) else None
