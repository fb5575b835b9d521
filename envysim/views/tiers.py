"""A plan's tiers, as a grid of features, prices and shares."""

from collections.abc import Iterator

from envysim.market.plan import Plan
from envysim.market.tiers import Tiers
from envysim.views.blocks import DECISION, Section, Table
from envysim.wording import Wording, percent

__all__ = ["sections"]

_NAMES = {2: ("Good", "Better"), 3: ("Good", "Better", "Best")}


def sections(plan: Plan) -> Iterator[Section]:
    """The grid, if the designs were to be nested."""
    market, say, prices = plan.market, Wording.of(plan.market), plan.prices
    for tiers in (rule for rule in market.constraints if isinstance(rule, Tiers)):
        designs = zip(tiers.ranks, tiers.items or (), strict=True)
        line = sorted((tuple(ranks), item) for ranks, item in designs if prices[item] is not None)
        on_list = {item: int(price is not None) for item, price in prices.items()}
        if not line or tiers.breach(on_list) or tiers.unnested(on_list):
            continue
        sold = plan.to_frame().set_index("item")["sell"]
        columns = {"Feature": [*tiers.levels, "Unit cost", "Price", "Share of customers"]}
        names = _NAMES.get(len(line)) or [f"Tier {n + 1}" for n in range(len(line))]
        for name, (ranks, item) in zip(names, line, strict=True):
            levels = [own[rank] for own, rank in zip(tiers.levels.values(), ranks, strict=True)]
            money = map(say.price, (market.costs[item], prices[item]))
            columns[name] = [*levels, *money, percent(sold[item] / max(market.population, 1), 0)]
        yield Section(DECISION, [Table("Tiers", columns)])
