"""Which kind of demand a market has. Nothing else reads that off its fields."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

from envysim.demand.choices import Rows
from envysim.demand.hedge import Hedged, Uncertainty
from envysim.demand.protocol import Demand
from envysim.demand.sample import Sample
from envysim.demand.table import Fitted, Logit, Table
from envysim.market.digest import Keyed, digest_of

if TYPE_CHECKING:  # a market calibrates itself through this module
    from envysim.market.market import Market

__all__ = ["demand_of", "sample_of"]


def demand_of(market: Market, doubt: Uncertainty | None = None) -> Demand:
    """A market's demand, with any further doubt that a hedge allows for."""
    found: Table
    if market.sample or (doubt and doubt.sampled):
        found = sample_of(market)
    elif market.scale is None:
        found = Table(Rows.of(market))
    elif alternatives := Rows.alternatives(market):
        found = Fitted(Rows.of(market), alternatives)
    else:
        found = Logit(Rows.of(market))
    return Hedged(found, doubt) if doubt and doubt.blurs_values else found


def sample_of(market: Market) -> Sample:
    """A market's rows as a sample. Markets that differ only in their terms share its fit."""
    key = digest_of([Rows.of(market), Rows.alternatives(market), len(market.items)])
    return _sample(Keyed(key or market, market))


@lru_cache(maxsize=4)
def _sample(case: Keyed[Market]) -> Sample:
    return Sample(case.value)
