"""How the measures respond to the swept keys: one key at a time, and two together."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from envysim.experiments.responses import Factors, response_of
from envysim.experiments.statistics import intervals
from envysim.views.charts.curves import MOST_IN_ONE_PANEL, draw_curves
from envysim.views.charts.grids import grids
from envysim.views.charts.style import (
    is_narrow,
    label,
    look_of,
    number_axis,
    overall_title,
    panel_row,
    policy_legend,
    slant_if_crowded,
)
from envysim.views.measures import is_share, title_of
from envysim.wording import quantity, roughly

__all__ = ["MOST_NAMED", "fitted_means", "heat_maps", "is_banded", "response", "sobol_bars"]

MOST_NAMED = 24  # values on a heat map's axis
_MOST_LEVELS = 12


def is_banded(values: pd.Series) -> bool:
    """Whether a key takes too many numbers to show each, as a sampled key does."""
    return _is_numeric(values) and values.nunique() > _MOST_LEVELS


def response(
    runs: pd.DataFrame,
    key: str,
    policies: Sequence[str],
    measures: Sequence[str],
    *,
    alone: bool,
    factors: Factors | None = None,
) -> Figure:
    """Each measure against one key, averaged over the others unless it is swept `alone`."""
    values, numeric = runs[key], _is_numeric(runs[key])
    if not numeric:
        level, names = pd.factorize(values.astype(str))
    elif is_banded(values) and not alone:
        level = values.groupby(_bands(values)).transform("mean")
    else:
        level = values
    means = intervals(runs.assign(level=level), ["policy", "level"], measures)
    is_fitted = False
    if factors and factors.is_blurred(key):
        curves = fitted_means(runs[runs["policy"].isin(policies)], key, measures, factors)
        if is_fitted := not curves.empty:
            means = curves
    log = factors.ranges[key].get("log") if factors and key in factors.ranges else None
    if log is None:  # a grid's values may crowd at the low end
        log = numeric and values.min() > 0 and np.median(values.unique()) < 0.15 * values.max()

    figure, panels = panel_row(len(measures), 3.4 if len(policies) <= MOST_IN_ONE_PANEL else 4.8)
    abreast = 1 if is_narrow() else len(measures)
    inches, added = figure.get_figwidth() / abreast - 1.1, 0.0
    for axes, measure in zip(panels, measures, strict=True):
        own = means.dropna(subset=measure) if is_fitted else means
        draw_curves(axes, own, "level", policies, measure, joined=numeric)
        axes.set_title(title_of(measure), fontsize=9.5)
        if numeric:
            _mark_values(axes, np.unique(values), inches, log)
        else:
            stride = -(-len(names) // int(inches / 0.17))
            shown = [label(name, 18) for name in names[::stride]]
            axes.set_xticks(range(0, len(names), stride), shown)
            added += slant_if_crowded(axes, shown, inches) / abreast
    figure.set_figheight(figure.get_figheight() + added)
    named = panels[-1 if is_narrow() else len(panels) // 2]
    named.set_xlabel(label(key, 60) + "\n(log scale)" * bool(log))
    overall_title(figure, f"Response to {label(key, 60)}")
    policy_legend(figure, policies, lines=numeric)
    return figure


def fitted_means(
    runs: pd.DataFrame, key: str, measures: Sequence[str], factors: Factors
) -> pd.DataFrame:
    """The curves that the findings rest on. Plain means would show the other keys' accidents."""
    parts = []
    for policy, own in runs.groupby("policy", sort=False):
        for measure in measures:
            if found := response_of(own, measure, key, factors):
                halves = np.where(np.isfinite(found.halves), found.halves, np.nan)
                ends = {"": np.zeros_like(halves), "_low": -halves, "_high": halves}
                columns = {measure + end: found.means + step for end, step in ends.items()}
                parts.append(pd.DataFrame({"policy": policy, "level": found.values} | columns))
    names = ["policy", "level", *(m + end for m in measures for end in ("", "_low", "_high"))]
    return pd.concat(parts, ignore_index=True).reindex(columns=names) if parts else pd.DataFrame()


def _mark_values(axes: Axes, values: np.ndarray, inches: float, log: bool) -> None:
    """A tick at each swept value, and its number wherever there is room, the two ends first."""
    if log:
        axes.set_xscale("log")
    places = np.log(values) if log else values.astype(float)
    places = (places - places[0]) * inches / (np.ptp(places) or 1)
    texts = [quantity(value) for value in values]
    if len(values) > _MOST_LEVELS:
        step = 10 ** (np.floor(np.log10(np.ptp(values))) - 2)
        texts = [roughly(v) if log else quantity(round(v / step) * step) for v in values.tolist()]
    halves = [0.045 * len(text) + 0.05 for text in texts]
    numbered: list[int] = []
    for each in (0, len(values) - 1, *range(1, len(values) - 1)):
        if all(abs(places[each] - places[n]) > halves[each] + halves[n] for n in numbered):
            numbered.append(each)
    axes.set_xticks(values[numbered], [texts[each] for each in numbered])
    axes.set_xticks(values[:: -(-len(values) // 100)], minor=True)
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.tick_params(axis="x", which="both", color="#777777", length=3.5)


def heat_maps(
    runs: pd.DataFrame, across: str, upward: str, policies: Sequence[str], measure: str
) -> Figure:
    """A map for each policy of one measure over two keys, all on one scale."""
    x, y = _levels(runs[across]), _levels(runs[upward])
    means = runs.groupby([runs["policy"], y, x], observed=True)[measure].mean()
    rows, columns = y.cat.categories[:MOST_NAMED][::-1], x.cat.categories[:MOST_NAMED]
    tables = {
        policy: means[policy].unstack().reindex(rows, columns=columns)
        for policy in policies
        if policy in means.index.get_level_values(0)
    }
    title, span = f"{title_of(measure)} per round", (means.min(), means.max())
    return grids(tables, title, span, share=is_share(measure), across=across, upward=upward)


def sobol_bars(indices: pd.DataFrame, policies: Sequence[str], measure: str) -> Figure:
    """Each key's two Sobol indices of one measure, with their intervals."""
    indices = indices[indices["measure"] == measure]
    keys = indices.groupby("key")["total_order"].mean().nlargest(_MOST_LEVELS).index.tolist()
    figure, panels = panel_row(2, 1.3 + (0.42 + 0.13 * len(policies)) * len(keys))
    titles = {"first_order": "Alone", "total_order": "With other keys"}
    for axes, (order, title) in zip(panels, titles.items(), strict=True):
        for place, policy in enumerate(policies):
            own = indices[indices["policy"] == policy].set_index("key").reindex(keys)
            heights = np.arange(len(keys)) + 0.5 * (place + 0.5) / len(policies) - 0.1
            look, ends = look_of(place), (own[f"{order}_{end}"] for end in ("low", "high"))
            axes.hlines(heights, *ends, color=look.color, linewidth=2.5, alpha=0.45)
            axes.plot(own[order], heights, look.marker, color=look.color, clip_on=False)
        for row, key in enumerate(keys):  # a key's name is too long to stand beside its row
            axes.text(0, row - 0.28, label(key, 76), va="center").set_in_layout(False)
        axes.set(ylim=(len(keys) - 0.5, -0.55), yticks=[])
        axes.set_xlim(min(-0.03, *indices[order] - 0.03), max(1.03, *indices[order] + 0.03))
        axes.set_title(title, fontsize=9.5)
        number_axis(axes.xaxis, share=True)
    overall_title(figure, f"Share of the variance in {title_of(measure).lower()}")
    policy_legend(figure, policies, lines=False)
    return figure


def _is_numeric(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf"


def _bands(values: pd.Series) -> pd.Series:
    """A band number for each value, with about as many points in every band."""
    bands = int(np.clip(np.sqrt(values.nunique() / 1.5), 3, 8))
    return pd.qcut(values, bands, labels=False, duplicates="drop")


def _levels(values: pd.Series) -> pd.Series:
    """The values as ordered categories, named for an axis."""
    if not _is_numeric(values):
        names, order = values.astype(str), values.astype(str)
    else:
        names = values.map(quantity)
        if is_banded(values):
            low, high = (values.groupby(_bands(values)).transform(end) for end in ("min", "max"))
            for digits in range(2, 16):
                rough = partial(roughly, digits=digits)
                names = low.map(rough) + "–" + high.map(rough)
                if names.nunique() == low.nunique() == low.map(rough).nunique():
                    break
        order = names.iloc[np.argsort(values.to_numpy(), kind="stable")]
    return names.astype(pd.CategoricalDtype(order.unique()))
