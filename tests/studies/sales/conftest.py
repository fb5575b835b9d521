import numpy as np
import pandas as pd
import pytest

TODAY = {"tea": 2.0, "coffee": 2.5, "cocoa": 3.0}


class Shop:
    """Customers who choose by a plain logit, and two years of what they bought in two stores."""

    items, today = list(TODAY), np.array([*TODAY.values()])
    values, scale, sizes = np.array([1.4, 2.1, 2.1]), 0.6, {"north": 900, "south": 500}

    def shares(self, prices, display=0):
        odds = np.exp((self.values - prices) / self.scale + 0.5 * display)
        return odds / (1 + odds.sum())

    def elasticities(self):
        return (self.shares(self.today) - np.eye(3)) * self.today / self.scale

    def history(self, weeks=104, seed=0, moves=lambda found: found, lacking=0):
        """Prices rise with the season, and most cuts come with a display."""
        rng, rows = np.random.default_rng(seed), []
        for week in range(weeks):
            season = np.sin(2 * np.pi * week / 52.18)
            for store, size in self.sizes.items():
                is_cut = rng.random(3) < 0.2
                display = is_cut & (rng.random(3) < 0.6)
                logs = moves(rng.normal(0.04 * season, 0.06, 3) - 0.2 * is_cut) * (week < weeks - 4)
                prices = (self.today * np.exp(logs)).round(2)
                asked = np.where(rng.random(3) < lacking, np.inf, prices)
                units = rng.poisson(size * np.exp(0.3 * season) * self.shares(asked, display))
                date = pd.Timestamp("2023-01-02") + pd.Timedelta(weeks=week)
                rows += [
                    (date, store, *row)
                    for row in zip(self.items, prices, units, display * 1, strict=True)
                ]
        return pd.DataFrame(rows, columns=["date", "store", "item", "price", "units", "display"])


@pytest.fixture(scope="session")
def shop():
    return Shop()


@pytest.fixture(scope="session")
def history(shop):
    return shop.history()


@pytest.fixture(scope="session")
def model(history):
    import envysim

    return envysim.fit_sales(history)
