"""The sections of a report: which tables and charts a run or a sweep gets, and in what order."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations, islice
from typing import TYPE_CHECKING

import pandas as pd

from envysim.experiments.responses import Factors
from envysim.views import results as words
from envysim.views.blocks import Block, Paragraph, Section, Table
from envysim.views.charts import breakdowns, curves, policies, sweeps
from envysim.views.charts.style import Chart
from envysim.views.collusion import collusion_sections
from envysim.views.measures import key_measures, title_of
from envysim.wording import amount, decimals_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from envysim.experiments import Results

__all__ = [
    "heat_map_chart",
    "main_figure",
    "overview",
    "response_chart",
    "run_sections",
    "sections",
]

_MOST_NAMES = 16
_MOST_POLICIES = 16
_MOST_PANELS = 4
_MOST_HEAT_MAPS = 3
_BAND = "Any shading is the 95% interval over replications."
_ENVY = (
    "A consumer is envious who would have been better off with another item on offer, sold out "
    "or not, at its posted price."
)


def sections(results: "Results") -> list[Section]:
    """Everything that a report shows but how to reproduce it."""
    if results.summary.empty:
        return [overview(results)]
    if not results.is_sweep:
        return [overview(results), *run_sections(results)]
    point = _middle_point(results)
    chosen = f"What follows is point {point}, where {words.point_labels(results)[point]}."
    one = results.at(point)
    return [
        overview(results),
        *collusion_sections(results),
        Section("Response to each key", [*_sweep_charts(results), *words.point_blocks(results)]),
        *_sensitivity_section(results),
        Section("Welfare and envy", list(_policy_charts(results))),
        Section("One point, by round", [Paragraph(chosen), *_round_charts(one)]),
        *_seller_section(one, "Its sellers", with_table=True),
        Section("Its prices and supply", list(_supply_charts(one))),
    ]


def main_figure(results: "Results", measure: str, key: str | None) -> "Figure":
    """A measure against a sweep's key, or over the rounds of a run."""
    if results.is_sweep:
        return response_chart(results, key or results.swept[0], [measure]).draw()
    return curves.by_round(results.rounds, _charted(results), measure)


def overview(results: "Results") -> Section:
    """The findings in sentences, and the tables behind them."""
    notes = (Paragraph(note, "aside") for note in results.notes)
    parts = [*words.finding_blocks(results), *words.difference_blocks(results), *notes]
    if len(results.policies) > _MOST_POLICIES:
        parts.append(
            Paragraph(f"Charts show the {_MOST_POLICIES} policies that earn most.", "aside")
        )
    return Section("Findings", parts)


def run_sections(results: "Results") -> list[Section]:
    """The charts of one run, or of one point of a sweep."""
    return [
        *collusion_sections(results),
        Section("Round by round", list(_round_charts(results))),
        *_seller_section(results, "Against the competitors"),
        Section("Welfare and envy", [*_policy_charts(results), *_segment_charts(results)]),
        Section("Prices, sales and supply", list(_supply_charts(results))),
    ]


def _charted(results: "Results") -> list[str]:
    """The policies that charts have room for, in the scenario's order."""
    if len(results.policies) <= _MOST_POLICIES or results.summary.empty:
        return list(results.policies)
    leading = set(results.summary.nlargest(_MOST_POLICIES, results.objective)["policy"])
    return [policy for policy in results.policies if policy in leading]


def _seller_section(results: "Results", title: str, with_table: bool = False) -> Iterator[Section]:
    if results.sellers.empty:
        return
    sellers = results.sellers[results.sellers["policy"].isin(_charted(results))]
    panels = "A panel for each of our policies"
    first = sellers[sellers["replication"] == sellers["replication"].min()]
    one_run = "The mean price on offer, in one replication, since a mean of several hides cycles."
    parts: list[Block | Chart] = [words.seller_table(results.sellers)] * with_table
    for measure, rows, caption in (
        ("price", first, one_run),
        ("share", sellers, f"The share of all consumers who buy from each seller. {_BAND}"),
        ("profit", sellers, _BAND),
    ):
        draw = partial(curves.sellers_by_round, rows, measure)
        parts.append(
            Chart(f"sellers-{measure}", f"Each seller's {measure}", f"{panels}. {caption}", draw)
        )
    yield Section(title, parts)


def _sensitivity_section(results: "Results") -> Iterator[Section]:
    if len(results.sensitivity):
        caption = (
            "Sobol indices: the share that a key explains alone (first order), and with its "
            "interactions (total). Bars are 95% intervals; more points narrow them."
        )
        draw = partial(sweeps.sobol_bars, results.sensitivity, _charted(results), results.objective)
        chart = Chart("sensitivity", "Sobol indices", caption, draw)
        yield Section("Which keys matter", [chart, words.sensitivity_table(results)])


def _round_charts(results: "Results") -> Iterator[Chart]:
    captions = {
        "revenue": f"What consumers paid{', less tax' * ('tax' in results.rounds)}. {_BAND}",
        "profit": "Revenue less the cost of all that was made, sold or not.",
        "welfare": "What the goods sold are worth to their buyers, less the cost of production.",
        "envy_violations": _ENVY,
    }
    for measure in dict.fromkeys(("revenue", *key_measures(results.objective))):
        draw = partial(curves.by_round, results.rounds, _charted(results), measure)
        name = measure.removesuffix("_violations")
        yield Chart(name, f"{title_of(measure)} by round", captions[measure], draw)


def _policy_charts(results: "Results") -> Iterator[Chart]:
    summary = results.summary[results.summary["policy"].isin(_charted(results))]
    yield Chart(
        "welfare-split",
        "Welfare, split between the seller and consumers",
        "A consumer's surplus is what the purchase is worth to them, less its price.",
        partial(policies.welfare_split, summary),
    )
    yield Chart(
        "trade-off",
        f"{title_of(results.objective)} against envy",
        f"Higher and further left is better. {_BAND}",
        partial(policies.trade_off, summary, _charted(results), results.objective),
    )


def _segment_charts(results: "Results") -> Iterator[Chart]:
    if results.segments.empty:
        return
    shoppers = _by_policy(results, results.segments, "segment", "consumers")
    largest = shoppers.mean(axis=1).nlargest(_MOST_NAMES).index
    caption = "Means over rounds and replications."
    if len(largest) < len(shoppers):
        caption += f" The {len(largest)} largest of {len(shoppers):,} segments."
    for name, measure, title in (
        ("segments-served", "sold", "Share of each segment that buys"),
        ("segments-envy", "envy_violations", "Share of each segment that is envious"),
    ):
        shares = (_by_policy(results, results.segments, "segment", measure) / shoppers).loc[largest]
        if shares.gt(0).any(axis=None):
            yield _breakdown(name, shares, title, caption, share=True)


def _supply_charts(results: "Results") -> Iterator[Block | Chart]:
    prices, sold, revenue = (
        _by_policy(results, results.items, "item", column)
        for column in ("price", "sold", "revenue")
    )
    offered = prices.notna().any(axis=1)
    if not offered.any():
        yield Paragraph("No policy offered anything.")
        return
    top = revenue.mean(axis=1).sort_values(ascending=False, kind="stable")
    top = top.index[:_MOST_NAMES]
    which = ""
    if len(top) < len(prices):
        which = f" The {len(top)} items that earn most, of {len(prices):,}; items.csv has all."
    caption = f"The mean over the rounds in which the item was offered.{which}"
    yield _breakdown("prices", prices.loc[top], "Price", caption)
    yield _price_table(prices.loc[top])
    leading = results.items[results.items["item"].isin(top[:_MOST_PANELS])]
    if _moves(results, leading, "item", "price"):
        draw = partial(curves.panels_by_round, leading, "item", _charted(results), "price")
        yield Chart("prices-by-round", "Price by round", f"The items that earn most. {_BAND}", draw)
    caption = f"Means over rounds and replications.{which}"
    yield _breakdown("sales", sold.loc[top], "Copies sold per round", caption)
    if offered.sum() > _MOST_NAMES:
        draw = partial(breakdowns.ranked, {"Price": prices, "Copies sold per round": sold})
        caption = "Every item, sorted separately for each policy."
        yield Chart("all-items", "Prices and sales of all items", caption, draw)
    yield from _resource_charts(results)


def _price_table(prices: pd.DataFrame) -> Table:
    decimals = decimals_for(prices.max())
    # The space keeps a policy that is called "Item" from replacing the first column.
    columns = {f"{policy} ": [amount(p, decimals) for p in prices[policy]] for policy in prices}
    return Table("These prices as a table", {"Item": prices.index.tolist()} | columns, folded=True)


def _resource_charts(results: "Results") -> Iterator[Chart]:
    limits = results.resources
    if limits.empty or not limits["limit"].any():
        return
    kind, name = limits["kind"].astype(str), limits["resource"].astype(str)
    limits = limits.assign(
        name=name.where(kind == "resource", name + " (" + kind + ")"),
        share=limits["used"] / limits["limit"].where(limits["limit"] > 0),
    )
    shares = _by_policy(results, limits, "name", "share").dropna(how="all")
    fullest = shares.mean(axis=1).nlargest(_MOST_NAMES).index
    caption = "The mean share of each limit that production took."
    if len(fullest) < len(shares):
        caption += f" The {len(fullest)} fullest of {len(shares):,}; resources.csv has all."
    yield _breakdown("resources", shares.loc[fullest], "Use of each limit", caption, share=True)
    leading = limits[limits["name"].isin(fullest[:_MOST_PANELS])]
    if _moves(results, leading, "name", "limit"):
        draw = partial(curves.panels_by_round, leading, "name", _charted(results), "used", "limit")
        caption = "The limit is the top of the grey area."
        yield Chart("resources-by-round", "Use by round", caption, draw)


def _moves(results: "Results", frame: pd.DataFrame, name: str, column: str) -> bool:
    """Whether a column changes between rounds, and few enough policies share a small panel."""
    values = frame.groupby([name, "policy", "replication"], observed=True)[column].nunique()
    return bool(values.max() > 1) and len(_charted(results)) <= curves.MOST_IN_ONE_PANEL


def _breakdown(
    name: str, table: pd.DataFrame, title: str, caption: str, *, share: bool = False
) -> Chart:
    return Chart(name, title, caption, partial(breakdowns.breakdown, table, title, share=share))


def _by_policy(results: "Results", frame: pd.DataFrame, name: str, column: str) -> pd.DataFrame:
    """The mean of a column, with a row for each name and a column for each policy."""
    means = frame.groupby([name, "policy"], observed=True)[column].mean().unstack()
    means.index, means.columns = means.index.astype(str), means.columns.astype(str)
    return means.sort_index().reindex(columns=_charted(results))


def _sweep_charts(results: "Results") -> Iterator[Chart]:
    varied = [key for key in results.swept if results.runs[key].nunique() > 1]
    for key in varied or results.swept:
        yield response_chart(results, key, key_measures(results.objective))
        if "share_of_optimum" in results.runs:
            yield response_chart(results, key, ["share_of_optimum"], "share")
    for across, upward in islice(combinations(varied, 2), _MOST_HEAT_MAPS):
        yield heat_map_chart(results, across, upward, results.objective)


def response_chart(
    results: "Results", key: str, measures: Sequence[str], name: str = "response"
) -> Chart:
    """Measures against one swept key."""
    alone = len(results.swept) == 1
    caption = f"Means per round{'' if alone else ', over all values of the other keys'}. {_BAND}"
    if not alone and sweeps.is_banded(results.runs[key]):
        caption += " Neighbouring values are pooled."
    factors = Factors.of(results.manifest)
    if factors.is_blurred(key):
        caption = (
            "A fitted curve, with the other keys averaged out. Shading is its 95% interval: where "
            "a level line fits inside, the key may have no effect. Ticks mark the sampled values."
        )
    elif not alone and _is_from_table(results):
        caption += " In a table of points, other keys may change along with this one."
    draw = partial(
        sweeps.response,
        results.runs,
        key,
        _charted(results),
        measures,
        alone=alone,
        factors=factors,
    )
    return Chart(f"{name}-{results.swept.index(key) + 1}", f"Response to {key}", caption, draw)


def heat_map_chart(results: "Results", across: str, upward: str, measure: str) -> Chart:
    """One measure over two swept keys."""
    others = ", over all values of the other keys" if len(results.swept) > 2 else ""
    if set(results.manifest["sampled"]) - {across, upward} or (others and _is_from_table(results)):
        others = ". Other keys differ from cell to cell, and may cause some of the pattern"
    is_pooled = any(sweeps.is_banded(results.runs[key]) for key in (across, upward))
    pooled = " Neighbouring values are pooled; a blank cell has no run." * is_pooled
    named = (
        results.runs[key] for key in (across, upward) if not sweeps.is_banded(results.runs[key])
    )
    if any(values.nunique() > sweeps.MOST_NAMED for values in named):
        pooled += f" An axis shows its first {sweeps.MOST_NAMED} values."
    return Chart(
        f"heat-map-{results.swept.index(across) + 1}-{results.swept.index(upward) + 1}",
        f"{title_of(measure)} by {across} and {upward}",
        f"Means per round{others}.{pooled}",
        partial(sweeps.heat_maps, results.runs, across, upward, _charted(results), measure),
    )


def _is_from_table(results: "Results") -> bool:
    return isinstance(results.manifest["scenario"]["sweep"].get("points"), list)


def _middle_point(results: "Results") -> int:
    """Among the points with the most finished runs, the one of median earnings."""
    by_point = results.runs.groupby("point")[results.objective].agg(["size", "mean"])
    complete = by_point[by_point["size"] == by_point["size"].max()]
    return int(complete.sort_values("mean", kind="stable").index[len(complete) // 2])
