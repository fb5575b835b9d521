"""Deals and discounts: their cost in time, their gain, and a case with a known answer."""

import sys
import time

import numpy as np
from measuring import verdict

import envysim

RESPONDENTS, CATEGORIES, ITEMS = 1_000, ("main", "drink", "snack"), 10
DEALS = {
    "meal": {"of": ["main", "drink", "snack"]},
    "lunch": {"of": ["main", "drink"]},
    "break": {"of": ["drink", "snack"]},
}
DISCOUNTS = {"student": {"max": 0.5}, "senior": {"allowed": [0, 0.1, 0.2]}}


def counter(**terms: object) -> envysim.Market:
    """Invented values: a level for each person and category, and a taste for each item."""
    rng, category = np.random.default_rng(0), np.repeat(np.arange(len(CATEGORIES)), ITEMS)
    segments = rng.choice(["adult", "student", "senior"], RESPONDENTS, p=[0.6, 0.25, 0.15])
    means = np.array([5, 2.5, 1.5])[category] * rng.uniform(0.8, 1.2, len(category))
    levels = 0.3 * rng.standard_normal((RESPONDENTS, len(CATEGORIES)))[:, category]
    values = means * np.exp(levels + 0.2 * rng.standard_normal(levels.shape))
    values *= np.select([segments == "student", segments == "senior"], [0.7, 0.85], 1)[:, None]
    names = [f"{name} {n}" for name in CATEGORIES for n in range(ITEMS)]
    return envysim.Market.from_array(
        values.round(2),
        items=names,
        segments=segments.tolist(),
        costs=(0.35 * means).round(2),
        categories={name: [item for item in names if name in item] for name in CATEGORIES},
        **terms,
    )


def timed(market: envysim.Market) -> tuple[float, float]:
    """The profit of a market's plan, and the CPU seconds that it took."""
    begun = time.process_time()
    return envysim.price(market).profit, time.process_time() - begun


def apart(market: envysim.Market) -> float:
    """The profit if each category is priced as a plain market of its own."""
    values, costs = market.values.toarray(), np.array([*market.costs.values()])
    each = np.split(np.arange(len(costs)), len(CATEGORIES))
    markets = (envysim.Market.from_array(values[:, own], costs=costs[own]) for own in each)
    return sum(envysim.price(one, "search").profit for one in markets)


def two_goods() -> bool:
    """Independent values, uniform on 0 to 1: 0.549 a person, at 2/3 each and 0.862 for both."""
    steps = np.arange(20_000)
    values = np.column_stack(((steps + 0.5) / len(steps), steps * (5**0.5 - 1) / 2 % 1))
    terms = {"categories": {"x": ["a"], "y": ["b"]}, "deals": {"both": {"of": ["a", "b"]}}}
    plan = envysim.price(envysim.Market.from_array(values.round(6), items=["a", "b"], **terms))
    each = plan.profit / len(steps)
    return verdict(abs(each / 0.549 - 1) <= 0.005, f"two goods: {each:.4f} a person, {plan.prices}")


def main() -> bool:
    holds = []
    envysim.price(counter(deals=DEALS, sample=True), effort=0.001)  # compiles
    for kind, terms in {"table": {}, "sample": {"sample": True, "made_to_order": True}}.items():
        plain, seconds = timed(counter(**terms))
        profit, longer = timed(counter(deals=DEALS, prices={"discounts": DISCOUNTS}, **terms))
        finding = (
            f"{kind}: {plain:,.0f} in {seconds:.1f} s without; {profit:,.0f} in {longer:.1f} s "
            f"with: {profit / plain:.3f} times the profit, {longer / seconds:.1f} times as long"
        )
        holds.append(verdict(profit >= plain and longer <= 5 * seconds, finding))
        if not terms:
            print(f"  without, {plain / apart(counter()):.2%} of pricing the categories apart")
    return all([*holds, two_goods()])


if __name__ == "__main__":
    sys.exit(not main())
