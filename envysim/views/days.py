"""What to make on each of several days that differ."""

from collections.abc import Iterator

from envysim.market.plan import Plan
from envysim.views.blocks import Section, Table
from envysim.wording import Wording, amount, percent

__all__ = ["sections"]


def sections(plan: Plan) -> Iterator[Section]:
    """A column for each day, with its production, its waste and its chances of selling out."""
    if not (plan.forecast and plan.forecast.days):
        return
    days, say = plan.forecast.days, Wording.of(plan.market)
    items = list(dict.fromkeys(item for day in days.values() for item in day.production))
    columns = {" ": ["Customers", *items, *["Left unsold"] * bool(items), "Profit"]}
    for name, day in days.items():
        made = [
            f"{day.production[item]:,} ({percent(day.sells_out[item], 0)})"
            if day.production.get(item)
            else "none"
            for item in items
        ]
        waste = [amount(day.waste, 0)] * bool(items)
        columns[name] = [f"{day.population:,}", *made, *waste, say.about(day.profit)]
    note = "How many to make, with the chance of selling out. " * bool(items)
    note += "The other figures are for an average day."
    yield Section("Day by day", [Table("Day by day", columns, note=note)])
