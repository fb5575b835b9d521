import pandas as pd
import pytest

import envysim
from tests.support import studies


@pytest.fixture
def tastes():
    return studies.partworths(40)


@pytest.fixture
def products():
    rows = [("basic", "plastic", 1.0, 0), ("family", "glass", 2.0, 0), ("top", "steel", 1.5, 1)]
    return pd.DataFrame(rows, columns=["item", "body", "litres", "quiet"])


@pytest.fixture
def tasks(tastes):
    return studies.choices(tastes, tasks=8)


@pytest.fixture(scope="session")
def fitted():
    """The truth about 300 people, and an estimate from 12 tasks of each."""
    truth = studies.partworths(300, seed=1)
    return truth, envysim.estimate(studies.choices(truth, seed=1), draws=6000, chains=2)
