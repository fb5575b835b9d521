"""Markets and estimates from studies, by the keys of a scenario but without its file."""

from pathlib import Path
from typing import Any

from envysim.config.files import Files
from envysim.config.loading import store_frames
from envysim.config.scenario import Scenario
from envysim.config.section import plain
from envysim.config.studies import ConjointSection, OffersSection
from envysim.errors import InputError, unknown
from envysim.market.market import Market
from envysim.market.terms import MarketTerms
from envysim.studies.columns import open_table
from envysim.studies.estimates import Estimate
from envysim.studies.offers import DemandCurve
from envysim.tables.kinds import study_kind
from envysim.tables.layout import Layout
from envysim.tables.options import StudyOptions

__all__ = ["conjoint_market", "estimate_file", "estimate_scenario", "offers_market"]

_KINDS: dict[str, type[ConjointSection | OffersSection]] = {
    "choices": ConjointSection,
    "purchases": ConjointSection,
    "answers": OffersSection,
}


def conjoint_market(*, population: int | None = None, **keywords: Any) -> Market:
    """A market from a conjoint study or a purchase panel.

    Args:
        population: How many people the respondents stand for.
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
    return section.study(files, population, is_logit, fit if is_fit else None).market(**terms)


def offers_market(answers: Any, *, population: int | None = None, **keywords: Any) -> Market:
    """A market from yes/no answers at stated prices.

    Args:
        answers: A path or a DataFrame, as `demand_curve` takes it.
        population: How many people the respondents stand for.
        keywords: The other keys of `[market.offers]`, and the terms that `Market.from_array` takes.

    Returns:
        A sample, whose prices keep to the range that the survey tested.
    """
    keys, files, terms = _split("offers", OffersSection, keywords | {"answers": answers})
    return OffersSection.checked(keys).study(files, population, False).market(**terms)


def estimate_file(
    path: Path, kind: str | None, settings: dict[str, Any], advice: str
) -> Estimate | DemandCurve:
    """The fit to a table of any kind. `settings` are its options and its section's keys."""
    table = {key: value for key, value in settings.items() if key in StudyOptions.names()}
    if isinstance(table.get("price"), dict):  # the amounts of its levels
        del table["price"]
    keys = {key: value for key, value in settings.items() if key not in table}
    if kind is None:
        opened = open_table(path, StudyOptions.checked(table, advice), "choices")
        kind = study_kind(Layout(opened)).replace("offers", "answers")
    if kind not in _KINDS:
        raise unknown("kind", kind, _KINDS)
    keys[kind] = {"file": str(path), **table}
    return _fitted(_KINDS[kind].checked(keys), Files(Path()), advice)


def estimate_scenario(scenario: Scenario, settings: dict[str, Any]) -> Estimate | DemandCurve:
    """The fit to a scenario's study, with some of its section's keys changed."""
    name = "conjoint" if scenario.market.conjoint else "offers"
    if scenario.market.study_section is not None:
        scenario = scenario.with_overrides({f"market.{name}.{k}": v for k, v in settings.items()})
    if (section := scenario.market.study_section) is None:
        raise InputError(f"{scenario.where} has no [market.conjoint] or [market.offers] to fit.")
    return _fitted(section, scenario._files, None)


def _fitted(
    section: ConjointSection | OffersSection, files: Files, advice: str | None
) -> Estimate | DemandCurve:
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
