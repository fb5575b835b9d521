import pytest

from tests.support.sweeps import files_of, scenario_in, sweep_into


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    """A folder with the table of values that every test's scenario names."""
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="session")
def unbroken(home):
    """The files of the small sweep, run in one go in this process."""
    sweep_into(home / "unbroken", scenario_in(home))
    return files_of(home / "unbroken")
