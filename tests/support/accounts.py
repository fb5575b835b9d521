"""A recount of every round from the agents alone, in plain Python and exact decimals."""

import json
from collections import Counter
from fractions import Fraction

TICK = Fraction(1, 10**6)


def exact(amount):
    return Fraction(repr(float(amount)))


def play_and_recount(model):
    """Play a model to its end, checking the accounts after each round. Returns its records."""
    while model.running:
        kept = {name: seller.inventory for name, seller in model.sellers.items()}
        model.step()
        _recount(model, kept)
    return model.records()


def _last_rows(model, name, count):
    table = model.datacollector.tables[name]
    cells = zip(*(column[-count:] for column in table.values()), strict=True)
    return [dict(zip(table, row, strict=True)) for row in cells]


def _recount(model, kept):
    recorded, market = model.measures, model.market
    shoppers = [model.consumers[place] for place in model.marketplace.queue]
    sold = Counter(agent.purchase for agent in model.consumers if agent.purchase is not None)
    assert set(model.agents) == {*model.sellers.values(), *model.consumers}
    assert len(shoppers) == market.population == recorded["consumers"]

    items = _last_rows(model, "items", len(market.items))
    for row in items:
        assert row["round"] == model.round
        assert row["stock"] == kept["us"][row["item"]] + row["made"]
        assert row["stock"] == row["sold"] + row["waste"] + row["carried"]
        assert (row["sold"], row["carried"]) == (
            sold[row["item"]],
            model.seller.inventory[row["item"]],
        )
        assert min(row["made"], row["waste"], row["carried"]) >= 0
    for total, column in (("produced", "made"), *((n, n) for n in ("sold", "waste", "carried"))):
        assert recorded[total] == sum(row[column] for row in items)

    prices = {row["item"]: exact(row["price"]) for row in items if row["price"] == row["price"]}
    sellers = _last_rows(model, "sellers", len(model.sellers))
    assert [row["seller"] for row in sellers] == (list(model.sellers) if market.competitors else [])
    for row in sellers:
        for item, price in json.loads(row["prices"]).items():
            assert prices.setdefault(item, exact(price)) == exact(price)

    envy, enjoyed = [], Counter()
    for agent in shoppers:
        values = {item: exact(value) for item, value in agent.true_values.items()}
        if market.scale is not None:
            drawn = model.marketplace.tastes_of(agent._place, list(values))
            values = {i: values[i] + taste * TICK for i, taste in zip(values, drawn, strict=True)}
        paid, got = prices.get(agent.purchase, 0), values.get(agent.purchase, 0)
        best = max([0, *(values[item] - prices[item] for item in values if item in prices)])
        enjoyed[agent.purchase] += got
        if best > got - paid:
            envy.append(best - (got - paid))
    assert recorded["envy_violations"] == len(envy)
    assert exact(recorded["envy_total"]) == sum(envy)
    assert exact(recorded["envy_max"]) == max(envy, default=0)

    made = {row["item"]: row["made"] for row in items}
    _recount_seller(recorded, market, made, prices, sold, enjoyed)
    for row, accounts in zip(sellers, model.last_round.accounts, strict=False):
        shop, name = accounts.shop, row["seller"]
        made = dict(zip(shop.items, accounts.made.tolist(), strict=True))
        _recount_seller(row, shop, made, prices, sold, enjoyed)
        assert row["share"] == row["sold"] / max(len(shoppers), 1)
        assert row["produced"] + sum(kept[name].values()) == sum(
            row[part] for part in ("sold", "waste", "carried")
        )
        assert exact(row["market_welfare"]) == sum(exact(each["welfare"]) for each in sellers)


def _recount_seller(recorded, shop, made, prices, sold, enjoyed):
    assert shop.is_feasible(made)
    assert all(sold[item] == 0 for item in shop.items if item not in prices)
    paid = {item: prices.get(item, 0) * sold[item] for item in shop.items}
    revenue = sum(paid[item] / (1 + shop.rules.tax.get(item, 0) * TICK) for item in paid)
    revenue = round(revenue / TICK) * TICK
    cost = sum(
        exact(shop.costs[item]) * copies + exact(shop.fixed_costs.get(item, 0))
        for item, copies in made.items()
        if copies
    )
    values, tax = sum(enjoyed[item] for item in shop.items), exact(recorded.get("tax", 0))
    assert recorded["sold"] == sum(sold[item] for item in shop.items)
    assert (exact(recorded["revenue"]), tax) == (revenue, sum(paid.values()) - revenue)
    assert exact(recorded["profit"]) == revenue - cost == revenue - exact(recorded["cost"])
    assert exact(recorded["welfare"]) == values - cost
    assert values - cost == exact(recorded["profit"]) + exact(recorded["consumer_surplus"]) + tax
