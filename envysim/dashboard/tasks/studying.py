"""A study before there is anything to price: its attributes, and its fit."""

from typing import Any

from envysim.commands.estimating import estimate
from envysim.dashboard.document import CONJOINT, SALES, Document
from envysim.dashboard.parts import Group, Part, Picture
from envysim.dashboard.tasks.pricing import ROWS
from envysim.dashboard.tasks.reading import files_of, scenario_of

__all__ = ["attributes", "fitted", "study_of"]

_AFTER_THE_FIT = ("products", "designs", "extrapolate", "insensitive", "tested_prices")


def study_of(document: Document) -> Document:
    """The part that a fit depends on, so that it goes on while products are typed."""
    for key in (*_AFTER_THE_FIT, "buying_share"):
        document = document.set((*CONJOINT, key), None)
    document = document.set((*SALES, "stores"), None)
    return document.only(CONJOINT, ("market", "offers"), SALES)


def attributes(part: Document) -> dict[str, list[Any]]:
    """Each attribute's tested levels, or else its range."""
    study = scenario_of(part).market.conjoint
    with (files := files_of(part)).asking():
        return dict(study.attributes(files)) if study else {}


def fitted(part: Document) -> list[Part]:
    """What `envysim estimate` prints."""
    answer = estimate(scenario_of(part), {})
    charts = [Picture.of(chart) for chart in answer.charts()]
    return [Group([Group(answer.blocks(ROWS)), Group(charts)], "columns")]
