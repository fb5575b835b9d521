"""Invented shops under price rules, for the benchmarks that are given no market."""

import numpy as np

import envysim


def menu_rules(market: envysim.Market) -> dict[str, object]:
    """Endings on everything, and ladders of three over half of the items, by their top values."""
    order = np.argsort(market.valuations.top_value, kind="stable")[::2]
    ladders = {
        f"l{first}": {
            "items": [market.items[item] for item in order[first : first + 3]],
            "gap": 0.5,
        }
        for first in range(0, len(order) - 2, 3)
    }
    return {"endings": [0.49, 0.99], "ladders": ladders}


def shops(consumers: int, items: int) -> dict[str, envysim.Market]:
    """One shop under a coarse grid, as a menu, and in a price review."""
    shop = envysim.generate("retail", consumers, items, resources=2)
    step = float(np.ceil(np.median(shop.values.data) / 10))
    today = envysim.price(shop.replace(prices={"step": step}), "monopoly").prices
    review = {"current": today, "step": step / 2, "max_change": 0.15, "max_changes": items // 3}
    fixed_cost = step * consumers / items
    return {
        f"grid-{consumers}": shop.replace(prices={"step": step}),
        f"menu-{consumers}": shop.replace(prices=menu_rules(shop) | {"offer": "all"}),
        f"review-{consumers}": shop.replace(prices=review, fixed_costs=fixed_cost, constraints=()),
    }
