"""How the valuations were read, and each item's cap, cost and use of resources, to edit."""

from typing import Any

import pandas as pd
import streamlit as st

from envysim.config import Scenario
from envysim.config.section import dotted
from envysim.dashboard import page
from envysim.market.constraints import Resource
from envysim.views.blocks import Paragraph

__all__ = ["edit"]

_CAPS = "market.caps"
_ONE_DRAW = "The market is drawn at random. The plan and the simulation each draw their own."


def edit(scenario: Scenario, key: str) -> Scenario:
    """The scenario with the cells that the user has changed."""
    market = scenario.build_market(scenario.simulation.seed)
    columns: dict[str, tuple[str, Any]] = {
        _CAPS: ("Most copies", market.caps),
        "market.costs": ("Unit cost", market.costs),
    }
    limits = {}
    for rule in market.constraints:
        if isinstance(rule, Resource):
            path = dotted(["market", "resources", rule.name, "use"])
            if rule.name not in scenario.market.resources:  # a generator drew it
                limits[path] = {dotted(["market", "resources", rule.name, "limit"]): rule.limit}
            columns[path] = (f"Use of {rule.name}", rule.use)
    values = {path: dict(amounts) for path, (_, amounts) in columns.items()}
    before = pd.DataFrame(values, index=pd.Index(market.items, name="Item"), dtype=float)
    headings = {path: st.column_config.NumberColumn(name) for path, (name, _) in columns.items()}
    notes = [*market.notes, *[_ONE_DRAW] * scenario.market_varies]
    page.draw(Paragraph(note, "aside") for note in notes)
    with st.expander("Edit caps, costs and use of resources, item by item"):
        after = st.data_editor(
            before,
            column_config=headings,
            disabled=["_index"],
            placeholder="",
            key=f"{key} items {list(columns)}",
        )
    overrides: dict[str, Any] = {}
    for path in columns:
        if not after[path].equals(before[path]):
            # A cell that is only left out would fall back on the scenario's item table.
            emptied = after[path].isna() & before[path].notna()
            cells = after[path].mask(emptied, market.population if path == _CAPS else 0).dropna()
            overrides[path] = {item: int(n) if n.is_integer() else n for item, n in cells.items()}
            overrides |= limits.get(path, {})
    return scenario.with_overrides(overrides)
