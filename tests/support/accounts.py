"""A recount of every round from the agents alone, in plain Python and exact decimals."""

from collections import Counter
from fractions import Fraction


def exact(amount):
    return Fraction(repr(float(amount)))


def play_and_recount(model):
    """Play a model to its end, checking the accounts after each round. Returns its records."""
    kept = Counter()
    while model.running:
        model.step()
        kept = _recount(model, kept)
    return model.records()


def _recount(model, kept):
    table, recorded, market = model.datacollector.tables["items"], model.measures, model.market
    size = len(market.items)
    rows = [
        dict(zip(table, row, strict=True))
        for row in zip(*(c[-size:] for c in table.values()), strict=True)
    ]
    prices = {row["item"]: exact(row["price"]) for row in rows if row["price"] == row["price"]}
    made = {row["item"]: row["made"] for row in rows}
    shoppers = [model.consumers[place] for place in model.marketplace.queue]
    sold = Counter(agent.purchase for agent in model.consumers if agent.purchase is not None)

    assert set(model.agents) == {model.seller, *model.consumers}
    assert len(shoppers) == market.population == recorded["consumers"]
    assert market.is_feasible(made)
    for row in rows:
        assert row["round"] == model.round
        assert row["stock"] == kept[row["item"]] + row["made"]
        assert row["stock"] == row["sold"] + row["waste"] + row["carried"]
        assert row["sold"] == sold[row["item"]]
        assert min(row["made"], row["waste"], row["carried"]) >= 0
    for total, column in (("produced", "made"), *((n, n) for n in ("sold", "waste", "carried"))):
        assert recorded[total] == sum(row[column] for row in rows)

    revenue = enjoyed = 0
    envy = []
    for agent in shoppers:
        values = {item: exact(value) for item, value in agent.values.items()}
        paid, got = prices.get(agent.purchase, 0), values.get(agent.purchase, 0)
        best = max([0, *(values[item] - prices[item] for item in values if item in prices)])
        revenue, enjoyed = revenue + paid, enjoyed + got
        if best > got - paid:
            envy.append(best - (got - paid))
    cost = sum(exact(market.costs[item]) * copies for item, copies in made.items() if copies)
    assert exact(recorded["revenue"]) == revenue
    assert exact(recorded["profit"]) == revenue - cost == revenue - exact(recorded["cost"])
    assert exact(recorded["welfare"]) == enjoyed - cost
    assert enjoyed - cost == exact(recorded["profit"]) + exact(recorded["consumer_surplus"])
    assert recorded["envy_violations"] == len(envy)
    assert exact(recorded["envy_total"]) == sum(envy)
    assert exact(recorded["envy_max"]) == max(envy, default=0)
    return Counter({row["item"]: row["carried"] for row in rows})
