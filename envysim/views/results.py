"""A run or a sweep in words and tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from envysim.experiments.findings import wording_of
from envysim.experiments.statistics import intervals
from envysim.experiments.summaries import leads_of
from envysim.tables.words import counted
from envysim.views.blocks import Block, Paragraph, Table
from envysim.views.measures import half_widths, title_of
from envysim.wording import (
    Wording,
    decimals_for,
    estimates,
    listed,
    named,
    percent,
    quantity,
)

if TYPE_CHECKING:
    from envysim.experiments import Results

__all__ = [
    "difference_blocks",
    "extent",
    "finding_blocks",
    "point_blocks",
    "point_labels",
    "policy_table",
    "seller_table",
    "sensitivity_table",
    "shelf_table",
    "summary_blocks",
    "warning_blocks",
]

_MOST_FAILURES = 5
_MOST_POINT_ROWS = 120
_MOST_UNFOLDED = 24
_MOST_ON_SHELF = 20


def summary_blocks(results: "Results") -> Iterator[Block]:
    """What the terminal shows when a run or a sweep ends."""
    yield Paragraph(extent(results), "aside")
    yield from finding_blocks(results)


def warning_blocks(results: "Results") -> Iterator[Block]:
    """Why the folder that the results come from may mislead."""
    return (Paragraph(warning, "warning") for warning in results.warnings)


def finding_blocks(results: "Results") -> Iterator[Block]:
    """The findings in sentences, what failed, and a row for each policy."""
    for place, finding in enumerate(results.findings):
        yield Paragraph(finding, "bullet" if place else "headline")
    yield from _failure_blocks(results)
    if len(results.summary):
        yield policy_table(
            results.summary,
            results.objective,
            wording_of(results.manifest),
            over_points=results.is_sweep,
        )
    if not results.is_sweep and len(results.sellers):
        yield seller_table(results.sellers)


def extent(results: "Results") -> str:
    """What was run, in a line."""
    scenario = results.manifest["scenario"]
    season = scenario.get("market", {}).get("season")
    counts = scenario["simulation"] | ({"rounds": season["periods"]} if season else {})
    sizes = [counted(len(results.policies), "policy", "policies")]
    for key, noun in (("rounds", "round"), ("replications", "replication")):
        source = "market.season.periods" if season and key == "rounds" else f"simulation.{key}"
        if source not in results.swept:
            sizes.append(counted(counts[key], noun))
    if not results.is_sweep:
        return f"{', '.join(sizes)}."
    points = {point for table in (results.runs, results.failures) for point in table["point"]}
    return f"A sweep over {counted(len(points), 'point')}: {', '.join(sizes)}."


def policy_table(
    summary: pd.DataFrame, objective: str, say: Wording | None = None, *, over_points: bool = False
) -> Table:
    """A row for each policy, from a table of means and intervals."""
    columns = {"Policy": summary["policy"].tolist()}
    for measure in dict.fromkeys(("revenue", objective, "welfare")):
        columns[title_of(measure)] = _estimates(summary, measure)
    # A little envy must not be rounded to none.
    rarest = summary["envy_violations"].where(summary["envy_violations"] > 0).min()
    decimals = decimals_for([rarest]) - 1 if rarest < 1 else 1
    columns["Envious"] = _estimates(summary, "envy_violations", decimals)
    say = say or Wording()
    title = f"Mean per {say.period}" + f", in {say.currency}" * bool(say.currency)
    title += ", over all points" * over_points
    return Table(title, columns, note=_interval_note(columns))


def difference_blocks(results: "Results") -> Iterator[Block]:
    """How far the policy that earns most lies above each other one, as the findings put it."""
    if len(results.summary) < 2:
        return
    best = results.summary.loc[results.summary[results.objective].idxmax(), "policy"]
    if best not in set(results.runs["policy"]):  # the folder is damaged, and says so
        return
    columns: dict[str, Sequence[str]] = {}
    for measure in (results.objective, "welfare", "envy_violations"):
        leads = leads_of(best, results.runs, measure)
        columns["Over"], cells = list(leads), leads.values()
        in_people = measure == "envy_violations"
        if in_people or not all(cell.is_in_percent for cell in cells):
            means, halves = [c.difference for c in cells], [c.half for c in cells]
            columns[title_of(measure)] = estimates(
                means, halves, 1 if in_people else None, signed=True
            )
        else:
            means, halves = [100 * c.ratio for c in cells], [100 * c.ratio_half for c in cells]
            columns[f"{title_of(measure)},\u00a0%"] = estimates(means, halves, 1, signed=True)
    note = (
        "Each percentage is of that row's policy. Policies meet the same consumers and events, so "
        "differences are sharper than levels."
    )
    yield Table(f"The lead of {named(best)}", columns, note=note)


def seller_table(sellers: pd.DataFrame) -> Table:
    """A row for each seller under each of our policies."""
    keys = ["policy", "seller"]
    means = intervals(sellers, keys, ["profit", "share"])
    last = sellers[sellers["round"] == sellers["round"].max()]
    totals = means[keys].merge(
        intervals(last, keys, ["revenue", "tax", "sold", "price"]), how="left"
    )
    paid = (totals["revenue"] + totals["tax"]) / totals["sold"].where(totals["sold"] > 0)
    prices = paid.fillna(totals["price"])
    columns = {
        "Policy": means["policy"].mask(means["policy"].duplicated(), "").tolist(),
        "Seller": means["seller"].tolist(),
        "Profit": _estimates(means, "profit"),
        "Share": [percent(share) for share in means["share"]],
        "Last price": estimates(prices.tolist()),
    }
    note = "Means per round. The share is of all consumers. The last price is weighted by sales."
    return Table(
        "Each seller", columns, words=["Seller"], note=note, folded=len(means) > _MOST_UNFOLDED
    )


def sensitivity_table(results: "Results") -> Table:
    """The Sobol indices of what the seller is after, for every policy."""
    rows = results.sensitivity[results.sensitivity["measure"] == results.objective]
    columns = {"Key": rows["key"].tolist(), "Policy": rows["policy"].tolist()}
    for order, heading in (("first_order", "Alone"), ("total_order", "With others")):
        figures = rows[[order, f"{order}_low", f"{order}_high"]].to_numpy()
        columns[heading] = ["{:z.2f} ({:z.2f} to {:z.2f})".format(*row) for row in figures]
    note = "First-order and total indices with 95% intervals; sensitivity.csv has other measures."
    return Table("These indices as a table", columns, words=["Policy"], note=note, folded=True)


def point_blocks(results: "Results") -> Iterator[Block]:
    """A sweep's figures, point by point."""
    points = results.points.head(_MOST_POINT_ROWS)
    columns: dict[str, Sequence[str]] = {"Point": [str(point) for point in points["point"]]}
    columns |= {key: [_value(value) for value in points[key]] for key in results.swept}
    columns |= policy_table(points, results.objective).columns
    if "share_of_optimum" in points:
        columns["Share of the optimum"] = [percent(share) for share in points["share_of_optimum"]]
    note = _interval_note(columns)
    if len(points) < len(results.points):
        note += f" The first {len(points)} of {len(results.points):,} rows; runs.csv has every run."
    title, folded = "Mean per round at each point", len(points) > _MOST_UNFOLDED
    yield Table(title, columns, words=["Policy"], note=note.strip(), folded=folded)


def point_labels(results: "Results") -> dict[int, str]:
    """For each point with a finished run, the values that it gives to the swept keys."""
    return {
        row["point"]: ", ".join(f"{key} = {_value(row[key])}" for key in results.swept)
        for row in results.points.drop_duplicates("point").to_dict("records")
    }


def shelf_table(items: pd.DataFrame, number: int) -> Table:
    """What was on offer in one round of one run, and how it sold."""
    offered = items[items["price"].notna()]
    shown = offered.nlargest(_MOST_ON_SHELF, "revenue").sort_index()
    columns = {"Item": shown["item"].tolist(), "Price": estimates(shown["price"].tolist())}
    for column in ("stock", "sold", "turned_away"):
        columns[title_of(column)] = [quantity(copies) for copies in shown[column]]
    note = f"The {len(shown)} that earn most, of {len(offered):,}."
    return Table(f"On offer in round {number:,}", columns, note=note * (len(shown) < len(offered)))


def _failure_blocks(results: "Results") -> Iterator[Block]:
    """The runs that failed, by cause."""
    if not len(results.failures):
        return
    causes = list(results.failures.groupby("error", sort=False))
    for cause, runs in causes[:_MOST_FAILURES]:
        where = (
            f"point {listed(runs['point'].unique(), 3)}; "
            f"policy {listed(runs['policy'].unique(), 3)}"
        )
        yield Paragraph(f"{counted(len(runs), 'run')} failed ({where}): {cause}", "warning")
    if len(causes) > _MOST_FAILURES:
        more = counted(len(causes) - _MOST_FAILURES, "more cause")
        yield Paragraph(f"failures.csv lists {more}.", "warning")


def _estimates(frame: pd.DataFrame, measure: str, decimals: int | None = None) -> list[str]:
    return estimates(frame[measure].tolist(), half_widths(frame, measure), decimals)


def _interval_note(columns: Mapping[str, Sequence[str]]) -> str:
    shown = any("±" in cell for cells in list(columns.values())[1:] for cell in cells)
    return "± is the 95% interval over replications." if shown else ""


def _value(value: object) -> str:
    return quantity(value) if isinstance(value, float) else str(value)
