"""Markets and estimates from studies, by the keys of a scenario but without its file."""

from pathlib import Path
from typing import Any

from envysim.config.files import Files
from envysim.config.loading import store_frames
from envysim.config.sales import SalesSection, is_sales
from envysim.config.scenario import Scenario
from envysim.config.section import plain
from envysim.config.studies import ConjointSection, OffersSection
from envysim.errors import InputError, unknown
from envysim.market.market import Market
from envysim.market.terms import MarketTerms
from envysim.studies.columns import open_table
from envysim.studies.estimates import Estimate
from envysim.studies.offers import DemandCurve
from envysim.studies.sales.model import SalesModel
from envysim.tables.kinds import study_kind
from envysim.tables.layout import Layout
from envysim.tables.options import StudyOptions
from envysim.tables.sales import SalesOptions

__all__ = ["conjoint_market", "estimate_file", "estimate_scenario", "offers_market"]

Fitted = Estimate | DemandCurve | SalesModel
_KINDS: dict[str, type[ConjointSection | OffersSection]] = {
    "choices": ConjointSection,
    "purchases": ConjointSection,
    "answers": OffersSection,
}


def conjoint_market(*, population: int | None = None, sold: Any = None, **keywords: Any) -> Market:
    """A market from a conjoint study or a purchase panel.

    Args:
        population: How many people the respondents stand for.
        sold: Today's sales by item, or a table of them, to which the values are calibrated.
        keywords: The keys of `[market.conjoint]`, such as `partworths`, `choices` or `purchases`,
            and `products` or `designs`; and the terms that `Market.from_array` takes, such as
            `competitors` and `variety`. A table is a path or a DataFrame, and `partworths` may
            be what `estimate` returned.

    Returns:
        A sample with logit choice, whose prices keep to the range that the study tested.

    >>> import pandas as pd
    >>> tastes = pd.DataFrame({"large": [1.0, 3.0], "none": [-4.0, -2.0], "price": [-1.0, -0.5]})
    >>> products = {"cup": {"large": 0}, "mug": {"large": 1}}
    >>> conjoint_market(partworths=tastes, products=products).values.toarray().tolist()
    [[4.0, 5.0], [4.0, 10.0]]
    """
    fit = keywords.get("partworths")
    if is_fit := isinstance(fit, Estimate):
        keywords |= {"partworths": None, "choices": "the estimate"}
    keys, files, terms = _split("conjoint", ConjointSection, keywords)
    choice = terms.get("choice") or "logit"
    is_logit = "logit" in (choice, choice.get("kind") if isinstance(choice, dict) else None)
    section = ConjointSection.checked(keys)
    study = section.study(files, population, is_logit, fit if is_fit else None)
    basis = "purchases" if section.purchases else None
    return study.market(**terms, basis=basis)._held_to(sold, population)


def offers_market(
    answers: Any, *, population: int | None = None, sold: Any = None, **keywords: Any
) -> Market:
    """A market from yes/no answers at stated prices.

    Args:
        answers: A path or a DataFrame, as `demand_curve` takes it.
        population: How many people the respondents stand for.
        sold: Today's sales by item, or a table of them, to which the values are calibrated.
        keywords: The other keys of `[market.offers]`, and the terms that `Market.from_array` takes.

    Returns:
        A sample, whose prices keep to the range that the survey tested.
    """
    keys, files, terms = _split("offers", OffersSection, keywords | {"answers": answers})
    study = OffersSection.checked(keys).study(files, population, False)
    return study.market(**terms)._held_to(sold, population)


def estimate_file(path: Path, kind: str | None, settings: dict[str, Any], advice: str) -> Fitted:
    """The fit to a table of any kind. `settings` are its options and its section's keys."""
    own = {key: value for key, value in settings.items() if key in SalesOptions.names()}
    files = Files(Path())
    names_roles = own.keys() - set(StudyOptions.names())
    if kind == "sales" or (not kind and (names_roles or is_sales(files.read(str(path)), own))):
        others = {key: value for key, value in settings.items() if key not in own}
        history = {"history": {"file": str(path), **own}}
        return _fitted(SalesSection.checked(others | history), files, advice)
    table = {key: value for key, value in settings.items() if key in StudyOptions.names()}
    if isinstance(table.get("price"), dict):  # the amounts of its levels
        del table["price"]
    keys = {key: value for key, value in settings.items() if key not in table}
    if kind is None:
        opened = open_table(path, StudyOptions.checked(table, advice), "choices")
        kind = study_kind(Layout(opened)).replace("offers", "answers")
    if kind not in _KINDS:
        raise unknown("kind", kind, [*_KINDS, "sales"])
    keys[kind] = {"file": str(path), **table}
    return _fitted(_KINDS[kind].checked(keys), files, advice)


def estimate_scenario(scenario: Scenario, settings: dict[str, Any]) -> Fitted:
    """The fit to a scenario's study, with some of its section's keys changed."""
    name = next((key for key in ("conjoint", "sales") if getattr(scenario.market, key)), "offers")
    if scenario.market.study_section is not None:
        scenario = scenario.with_overrides({f"market.{name}.{k}": v for k, v in settings.items()})
    if (section := scenario.market.study_section) is None:
        raise InputError(
            f"{scenario.where} has no [market.conjoint], [market.offers] or [market.sales] to fit."
        )
    return _fitted(section, scenario._files, None)


def _fitted(
    section: ConjointSection | OffersSection | SalesSection, files: Files, advice: str | None
) -> Fitted:
    with files.asking():
        found, share = section.estimate(files, advice), getattr(section, "buying_share", None)
    return found.with_buying_share(share) if share and isinstance(found, Estimate) else found


def _split(
    name: str, section: type[ConjointSection | OffersSection], keywords: dict[str, Any]
) -> tuple[dict[str, Any], Files, dict[str, Any]]:
    """The section's keys, the files that they name, and the seller's terms."""
    own = section.model_fields
    for key in keywords:
        if key not in (known := [*own, *MarketTerms.__annotations__, "population"]):
            raise unknown("argument", key, known)
    keys = plain(
        {key: given for key, given in keywords.items() if key in own and given is not None}
    )
    files = Files(Path())
    store_frames({"market": {name: keys}}, files)
    return keys, files, {key: given for key, given in keywords.items() if key not in own}
