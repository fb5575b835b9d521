"""What a season's runs show: each policy's total, and what waiting costs."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from envysim.wording import Wording, listed, named, percent

__all__ = ["season_findings"]

_MOST_POLICIES = 4


def season_findings(runs: pd.DataFrame, manifest: Mapping[str, Any], say: Wording) -> Iterator[str]:
    """Sentences on the whole season, where `runs` holds each run's means by round."""
    periods = int(manifest["scenario"].get("market", {}).get("season", {}).get("periods", 0))
    if "salvage" not in runs or "point" in runs or not periods:
        return
    measures = ["profit", "waiting_cost", "envy_violations"]
    totals = (periods * runs.groupby("policy")[measures].mean()).nlargest(_MOST_POLICIES, "profit")
    earned = [f"{named(policy)} {say.about(total)}" for policy, total in totals.profit.items()]
    yield f"Over the season's {say.periods(periods)}, the policies earn: {listed(earned)}."
    for policy, (profit, cost, envious) in totals[totals.waiting_cost != 0].iterrows():
        share = f" ({percent(abs(cost) / (profit + cost))})" if profit + cost > 0 else ""
        yield (
            f"Under {named(policy)}, customers who wait for a fall {'cost' if cost > 0 else 'add'} "
            f"{say.about(abs(cost))} a season{share}. About {envious:,.0f} a season end up "
            "wishing that they had bought earlier."
        )
