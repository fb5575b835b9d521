"""What the tables say, in sentences."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import pandas as pd

from envysim.config.overrides import split_key
from envysim.experiments.responses import Factors
from envysim.experiments.rivalry import (
    collusion_findings,
    courses_of,
    rivalry_findings,
    settled_findings,
)
from envysim.experiments.statistics import Contrast
from envysim.experiments.summaries import leads_of, objective_of
from envysim.experiments.sweep_findings import sweep_findings
from envysim.wording import Wording, currencies_in, listed, mean_of, named, percent, period_of, span

__all__ = ["findings", "informed_policies", "wording_of"]

_PLAIN = Wording()
_MOST_SINGLY = 3  # policies that get a sentence each
_WORTH_SAYING = 0.005  # a shortfall against the plan, as a share


def findings(
    runs: pd.DataFrame,
    tables: Mapping[str, pd.DataFrame],
    factors: Factors | None = None,
    informed: Collection[str] = (),
    say: Wording = _PLAIN,
) -> list[str]:
    """The findings, the most important first. `informed` policies know every true value."""
    sentences = list(_failures(tables.get("failures")))
    if runs.empty:
        return sentences
    objective = objective_of(runs)
    ranked = tables["summary"].sort_values(objective, ascending=False, kind="stable")
    ranked = ranked[ranked["policy"].isin(runs["policy"])]
    rows = ranked.to_dict("records")
    sellers = tables.get("sellers", pd.DataFrame())
    courses = courses_of(sellers)
    ranking, colluding = (
        list(_ranking(rows, runs, objective, say)),
        collusion_findings(runs, tables),
    )
    if settled := not colluding and settled_findings(sellers, courses, objective, say):
        ranking = [*settled, *(f"Over all rounds, {sentence}" for sentence in ranking)]
    sentences += colluding + ranking
    sentences += _knowledge(rows, informed, objective, say)
    if factors and factors.keys:
        sentences += sweep_findings(runs, tables, factors, ranked["policy"].tolist(), objective)
    sentences += rivalry_findings(sellers, courses, ranked["policy"].tolist(), say)
    if "share_of_optimum" in runs:
        sentences += _against_optimum(runs, rows)
    sentences += _envy(rows, say)
    sentences += _against_plan(rows)
    if ranked["replications"].max() == 1:
        sentences.append("One replication gives no intervals; raise simulation.replications.")
    return sentences


def informed_policies(manifest: Mapping[str, Any]) -> set[str]:
    """The policies that plan on the consumers' true values at every point."""
    if "seller" in manifest["code"]:  # a user's class may know what it likes
        return set()
    market = manifest["scenario"].get("market", {})
    if market.get("sample", bool(market.keys() & {"conjoint", "offers"})):
        return set()  # sellers know only the table, and other people shop
    if market.get("season"):
        return set()  # nobody knows who will come
    swept = [split_key(key) for key in manifest["swept"]]
    return {
        name
        for name, policy in manifest["scenario"].get("policies", {}).items()
        if policy.get("belief") in ("perfect", {"kind": "perfect"})
        and not policy.keys() & {"prices", "seller", "follow", "learner"}
        and not any(
            path[:3] == ("policies", name, key)[: len(path)]
            for path in swept
            for key in ("belief", "prices", "seller", "learner")
        )
    }


def wording_of(manifest: Mapping[str, Any]) -> Wording:
    """The currency and the period of stored results."""
    market, noticed = manifest["scenario"].get("market", {}), currencies_in(manifest["notes"])
    currency = market.get("currency", noticed[0] if len(noticed) == 1 else "")
    return Wording(currency, period_of(market.get("period", "")))


def _failures(failures: pd.DataFrame | None) -> Iterator[str]:
    if failures is not None and len(failures):
        first = failures.iloc[0]
        count = "1 run" if len(failures) == 1 else f"{len(failures):,} runs"
        yield (
            f"{count} failed, so policies are compared only where all of them finished. "
            f"The first was {named(first['policy'])} at point {first['point']}: {first['error']}"
        )


def _ranking(
    rows: list[dict[str, Any]], runs: pd.DataFrame, objective: str, say: Wording
) -> Iterator[str]:
    best = rows[0]["policy"]
    is_ahead = len(rows) > 1 and rows[0][objective] > rows[1][objective]
    earns = "earns the most:" if is_ahead else "earns"
    over = ", averaged over the points" if "point" in runs else ""
    yield f"{named(best)} {earns} {say.mean(rows[0], objective)} in {objective} {say.per}{over}."
    leads = sorted(leads_of(best, runs, objective).items(), key=lambda lead: lead[1].difference)
    yield from _differences(named(best), {named(name): lead for name, lead in leads})
    # With rivals, our own welfare also rises when we merely take their customers.
    measure = "market_welfare" if "market_welfare" in rows[0] else "welfare"
    fairest = max(rows, key=lambda row: row[measure])
    if fairest[measure] > rows[0][measure]:
        what = "the most welfare" if measure == "welfare" else "the whole market the most welfare"
        yield f"{named(fairest['policy'])} gives {what}: {say.mean(fairest, measure)} {say.per}."


def _differences(best: str, leads: Mapping[str, Contrast]) -> Iterator[str]:
    """The nearest rivals one by one, and the rest together."""
    if same := [name for name, lead in leads.items() if lead.is_nil]:
        yield f"{listed([best, *same])} earn the same."
    unclear = [name for name, lead in leads.items() if not (lead.is_clear or lead.is_nil)]
    if len(unclear) > _MOST_SINGLY:
        yield f"{best} cannot be told apart from {listed(unclear, link='or')}."
    else:
        for name in unclear:
            yield f"{best} and {name} cannot be told apart: they differ by {leads[name].size}."
    clear = [name for name, lead in leads.items() if lead.is_clear]
    rest = [name for name in clear[_MOST_SINGLY:] if leads[name].ratio > 0]
    rest = rest if len(rest) > 1 else []
    for name in clear:
        if name not in rest:
            verb = "beats" if leads[name].difference > 0 else "trails"
            yield f"{best} {verb} {name} by {leads[name].size}."
    if rest:
        yield f"{best} beats {listed(rest)} by {span([leads[name].ratio for name in rest])}."


def _knowledge(
    rows: list[dict[str, Any]], informed: Collection[str], objective: str, say: Wording
) -> Iterator[str]:
    if rows[0]["policy"] not in informed:
        return
    others = [row for row in rows if row["policy"] not in informed]
    who = named(rows[0]["policy"]) if others or len(rows) == 1 else "Every policy here"
    sentence = f"{who} knows each consumer's values exactly, as no real seller does."
    if others:
        best = f"{named(others[0]['policy'])} earns the most: {say.mean(others[0], objective)}"
        sentence += f" Without that knowledge, {best}."
    yield sentence


def _against_optimum(runs: pd.DataFrame, rows: list[dict[str, Any]]) -> Iterator[str]:
    known = [row for row in rows if not math.isnan(row["share_of_optimum"])]
    if known:
        shares = listed([f"{named(row['policy'])} {row['share_of_optimum']:.1%}" for row in known])
        unproved = len(runs) - int(runs["proved"].eq(True).sum())
        caveat = f" In {unproved:,} of {len(runs):,} runs it is the best plan found, not proved."
        yield f"Share of the envy-free optimum: {shares}.{caveat if unproved else ''}"


def _envy(rows: list[dict[str, Any]], say: Wording) -> Iterator[str]:
    content = [named(row["policy"]) for row in rows if not row["envy_violations"]]
    if content:
        everywhere = len(content) == len(rows) > 1
        under = "any policy" if everywhere else listed(content, link="or")
        yield f"Nobody is envious under {under}."
    envied = sorted((r for r in rows if r["envy_violations"]), key=lambda r: r["envy_share"])
    if len(envied) > _MOST_SINGLY:
        shares = span([row["envy_share"] for row in envied])
        yield (
            f"{len(envied)} policies leave {shares} of consumers envious: "
            f"{named(envied[0]['policy'])} the fewest, and {named(envied[-1]['policy'])} the most."
        )
        return
    for row in envied:
        people, share = mean_of(row, "envy_violations"), percent(row["envy_share"])
        people = people.removesuffix(".00")
        who = f"{people} consumer{'' if people == '1' else 's'}"
        yield f"{named(row['policy'])} leaves {who} envious {say.per}, {share} of all."


def _against_plan(rows: list[dict[str, Any]]) -> Iterator[str]:
    short = [
        f"{named(row['policy'])} {row['revenue'] / row['planned_revenue']:.1%}"
        for row in rows
        if row["revenue"] < (1 - _WORTH_SAYING) * row["planned_revenue"]
    ]
    if short:
        yield f"Share of the planned revenue that was realised: {listed(short)}."
