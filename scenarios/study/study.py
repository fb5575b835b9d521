"""Each algorithm's share of the proved optimum against its guarantee, as the market varies.

It runs four sweeps of scenario.toml, and writes study.png and study.csv beside their folders.
The same command resumes a study that was stopped.
"""

import argparse
import sys
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import envysim
from envysim.experiments.statistics import intervals
from envysim.views.charts import style


class Axis(NamedTuple):
    """A setting of the generator, its values, and what else changes (None drops a setting)."""

    setting: str
    title: str
    values: list[float]
    changes: dict[str, Any]


AXES = [
    Axis("consumers", "Consumers, n", [4, 8, 16, 32, 64], {}),
    Axis("k", "Items per consumer, k", [1, 2, 3, 5, 8], {}),
    Axis("f", "Consumers per item, f", [1, 2, 3, 5, 8], {"kind": "bounded-frequency", "k": None}),
    Axis("tightness", "Supply (smaller is tighter)", [0.1, 0.25, 0.5, 0.75, 1.0], {}),
]


def scenario_for(axis: Axis, markets: int | None = None) -> dict[str, Any]:
    """scenario.toml, swept along one axis."""
    scenario = tomllib.loads(Path(__file__).with_name("scenario.toml").read_text("utf-8"))
    generator = scenario["market"]["generator"] | axis.changes
    scenario["market"]["generator"] = {k: v for k, v in generator.items() if v is not None}
    scenario["sweep"]["grid"] = {f"market.generator.{axis.setting}": axis.values}
    if markets is not None:
        scenario["simulation"]["replications"] = markets
    return scenario


def shares(axis: Axis, results: envysim.Results) -> pd.DataFrame:
    """For each value and algorithm: the mean and worst share earned, and the share promised."""
    if len(results.failures):
        sys.exit(results.findings[0])
    runs = results.runs.rename(columns={results.swept[0]: "value", "share_of_optimum": "share"})
    usable = runs["proved"] & runs["share"].notna()
    if left_out := len(runs[~usable].drop_duplicates(["point", "replication"])):
        print(f"Left out {left_out} markets whose optimum is 0 or unproved", file=sys.stderr)
    runs = runs[usable].assign(promised=1 / runs["guarantee"])
    runs["short"] = runs["share"] < runs["promised"].round(6)
    groups = runs.groupby(["value", "policy"], sort=False)
    table = intervals(runs, ["value", "policy"], ["share"])
    table["worst"] = groups["share"].min().to_numpy()
    table["promised"] = groups["promised"].mean().round(6).to_numpy()
    table["short_of_promise"] = groups["short"].sum().to_numpy()
    table.insert(0, "setting", axis.setting)
    return table


def chart(table: pd.DataFrame) -> bytes:
    """A column for each axis: above what is earned, and below what is promised."""
    policies = table["policy"].unique().tolist()
    with style.styled():
        figure = style.new_figure(height=6.2, width=11)
        grid = figure.subplots(2, len(AXES), sharex="col", sharey=True, squeeze=False)
        for axis, (earned, promised) in zip(AXES, grid.T, strict=True):
            for place, policy in enumerate(policies):
                rows = table[(table["setting"] == axis.setting) & (table["policy"] == policy)]
                across, look = rows["value"].map(axis.values.index), style.look_of(place)
                earned.plot(across, rows["share"], **look._asdict())
                band = rows["share_low"], rows["share_high"].clip(upper=1)
                earned.fill_between(across, *band, color=look.color, alpha=0.15, linewidth=0)
                promised.plot(across, rows["promised"], **look._asdict())
            promised.set_xticks(range(len(axis.values)), [f"{value:g}" for value in axis.values])
            promised.set_xlabel(axis.title)
        grid[0, 0].set(ylim=(0, 1.04), ylabel="Earned, as a share of the optimum")
        grid[1, 0].set_ylabel("Promised by the guarantee")
        style.number_axis(grid[0, 0].yaxis, share=True, ticks=6)
        style.policy_legend(figure, policies)
        return style.to_png(figure)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("outputs/study"), metavar="DIR")
    parser.add_argument("--markets", type=int, metavar="N", help="markets at each point")
    parser.add_argument("--workers", type=int, metavar="N", help="default: one a core")
    parser.add_argument("--overwrite", action="store_true", help="start afresh")
    given = parser.parse_args()
    tables = []
    for axis in AXES:
        print(f"Sweeping {axis.setting} over {axis.values}", file=sys.stderr)
        results = envysim.sweep(
            scenario_for(axis, given.markets),
            out=given.out / axis.setting,
            overwrite=given.overwrite,
            workers=given.workers,
        )
        tables.append(shares(axis, results))
    table = pd.concat(tables, ignore_index=True)
    table.to_csv(given.out / "study.csv", index=False)
    (given.out / "study.png").write_bytes(chart(table))
    overall = table.groupby("policy", sort=False).agg(
        mean=("share", "mean"),
        worst=("worst", "min"),
        promised=("promised", "mean"),
        short_of_promise=("short_of_promise", "sum"),
    )
    print(overall.to_string(float_format="{:.1%}".format, na_rep="none"))
    print(f"Chart: {given.out / 'study.png'}")


if __name__ == "__main__":
    try:
        main()
    except envysim.EnvysimError as error:
        sys.exit(f"Error: {error}")
