"""A nested line of designs, against trying every nested line at every price."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

import envysim
from envysim import InputError
from envysim.views import tiers

PRICES, FEATURES = (4, 7, 10), ("wifi", "zoom", "strap")
COSTS = {"wifi": 1.0, "zoom": 2.0, "strap": 0.5}
DESIGNS = list(product((0, 1), repeat=3))


def study(seed):
    """Invented part-worths in money. People like different features, so nesting costs something."""
    rng = np.random.default_rng(seed)
    liked = np.eye(3)[rng.integers(3, size=25)]
    worths = pd.DataFrame((rng.normal(-2, 1, (25, 3)) + 8 * liked).round(1), columns=FEATURES)
    return worths.assign(price=-1.0, none=-rng.uniform(2, 6, 25).round(1))


def line(seed, kind="max-utility", **designs):
    levels = {feature: ["yes", "no"] for feature in FEATURES}
    costs = {feature: {"yes": cost} for feature, cost in COSTS.items()}
    return envysim.conjoint_market(
        partworths=study(seed),
        designs={"levels": levels, "costs": costs, **designs},
        prices={"allowed": PRICES},
        tested_prices=[4, 10],
        choice=kind,
        sample=False,
        made_to_order=True,
    )


def best(seed, kind, *, nested):
    people, most = study(seed), 0
    values = people[list(FEATURES)].to_numpy() @ np.array(DESIGNS).T - people[["none"]].to_numpy()
    costs = np.array(DESIGNS) @ [*COSTS.values()]
    for chosen in (own for size in (1, 2, 3) for own in combinations(range(8), size)):
        pairs = combinations([DESIGNS[number] for number in chosen], 2)
        if nested and not all(np.less_equal(*pair).all() for pair in pairs):
            continue
        for asked in product(PRICES, repeat=len(chosen)):
            gains, margins = (values[:, chosen] - asked).round(6), asked - costs[list(chosen)]
            if kind == "logit":
                earned = (np.exp(gains) @ margins / (1 + np.exp(gains).sum(axis=1))).sum()
            else:
                earned = sum(max((0, 0), *zip(row, margins, strict=True))[1] for row in gains)
            most = max(most, earned)
    return most


@pytest.mark.parametrize("kind", ["max-utility", "logit"])
@pytest.mark.parametrize("seed", range(3))
def test_the_line_is_the_best_of_all_nested_lines(seed, kind):
    plan, nested = envysim.price(line(seed, kind, tiers=3)), best(seed, kind, nested=True)
    assert plan.audit.feasible
    assert plan.profit == pytest.approx(nested, rel=0.01 if kind == "logit" else 1e-9)
    assert nested < best(seed, kind, nested=False)


def test_the_grid_rises_from_good_to_best():
    plan = envysim.price(line(0, tiers=3))
    (section,) = tiers.sections(plan)
    grid = pd.DataFrame(section.parts[0].columns).set_index("Feature")
    assert grid.columns[0] == "Good"
    assert (grid.loc[list(FEATURES)] == "yes").astype(int).diff(axis=1).min().min() >= 0
    assert sorted(grid.loc["Price"].astype(float)) == sorted(filter(None, plan.prices.values()))


def test_check_names_a_line_that_is_not_nested():
    market = line(0, tiers=3)
    apart = {item: 4 for item in market.items if item in ("wifi", "zoom")}
    assert len(apart) == 2
    assert "tiers" in " ".join(envysim.check(market, apart, against=None).audit.broken_rules)


def test_one_tier_is_no_line():
    with pytest.raises(InputError) as caught:
        line(0, tiers=1)
    assert caught.value.key[-1] == "tiers"


@pytest.mark.parametrize("algorithm", ["exact", "search", "peel", "ud-c", "single-price"])
def test_every_algorithm_keeps_the_line_nested(algorithm):
    plan = envysim.price(line(1, tiers=3), algorithm)
    assert 0 < plan.profit <= best(1, "max-utility", nested=True) + 1e-9
    assert not plan.audit.broken_rules
