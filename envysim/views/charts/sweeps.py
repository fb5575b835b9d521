"""How the measures respond to the swept keys: one key at a time, and two together."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from envysim.experiments.statistics import intervals
from envysim.views.charts.breakdowns import draw_grid
from envysim.views.charts.curves import MOST_IN_ONE_PANEL, draw_curves
from envysim.views.charts.style import (
    label,
    new_figure,
    number_axis,
    overall_title,
    policy_legend,
    slant_if_crowded,
)
from envysim.views.measures import is_share, title_of
from envysim.views.wording import quantity, roughly

__all__ = ["heat_maps", "is_banded", "response"]

_MOST_LEVELS = 12


def is_banded(values: pd.Series) -> bool:
    """Whether a key takes too many numbers to show each, as a sampled key does."""
    return _is_numeric(values) and values.nunique() > _MOST_LEVELS


def response(
    runs: pd.DataFrame, key: str, policies: Sequence[str], measures: Sequence[str], *, alone: bool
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

    height = 3.4 if len(policies) <= MOST_IN_ONE_PANEL else 4.8
    figure = new_figure(height)
    panels = figure.subplots(1, len(measures), squeeze=False)[0]
    for axes, measure in zip(panels, measures, strict=True):
        draw_curves(axes, means, "level", policies, measure, joined=numeric)
        axes.set_title(title_of(measure), fontsize=9.5)
        if numeric:
            if values.min() > 0 and values.median() < 0.15 * values.max():
                axes.set_xscale("log")
                axes.xaxis.set_major_formatter(lambda value, _: quantity(value))
                axes.tick_params(axis="x", which="minor", labelbottom=False)
            else:
                number_axis(axes.xaxis, whole=bool((values % 1 == 0).all()), ticks=4)
        else:
            stride = -(-len(names) * len(measures) // 36)
            shown = [label(name, 18) for name in names[::stride]]
            axes.set_xticks(range(0, len(names), stride), shown)
            added = slant_if_crowded(axes, shown, figure.get_figwidth() / len(measures) - 0.8)
            figure.set_figheight(height + added)
    panels[len(panels) // 2].set_xlabel(label(key, 60))
    overall_title(figure, f"Response to {label(key, 60)}")
    policy_legend(figure, policies, lines=numeric)
    return figure


def heat_maps(
    runs: pd.DataFrame, across: str, upward: str, policies: Sequence[str], measure: str
) -> Figure:
    """A map for each policy of one measure over two keys, all on one scale."""
    x, y = _levels(runs[across]), _levels(runs[upward])
    means = runs.groupby([runs["policy"], y, x], observed=True)[measure].mean()
    shown = [policy for policy in policies if policy in means.index.get_level_values(0)]
    columns = min(len(shown), 2 if len(shown) == 4 else 3)
    rows = -(-len(shown) // columns)
    figure = new_figure(1.0 + (2.3 if rows < 3 else 1.9) * rows)
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    fits = len(x.cat.categories) * columns <= 15 and len(y.cat.categories) <= _MOST_LEVELS
    for place, policy in enumerate(shown):
        grid = means[policy].unstack().reindex(y.cat.categories[::-1], columns=x.cat.categories)
        span, share = (means.min(), means.max()), is_share(measure)
        image = draw_grid(panels[place], grid, span, share=share, numbers=fits)
        panels[place].set_title(label(policy), fontsize=9.5)
        panels[place].tick_params(labelsize=9, labelbottom=place // columns == rows - 1)
        names = [label(name) for name in x.cat.categories]
        added = slant_if_crowded(panels[place], names, 7 / columns)
    figure.set_figheight(figure.get_figheight() + added)
    overall_title(figure, f"{title_of(measure)} per round")
    for axes in panels[len(shown) :]:
        axes.set_visible(False)
    scale = figure.colorbar(image, ax=panels.tolist(), aspect=20 * rows)
    scale.outline.set_visible(False)
    number_axis(scale.ax.yaxis, share=share)
    figure.supxlabel(label(across, 60), fontsize=10)
    figure.supylabel(label(upward, 40), fontsize=10)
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
