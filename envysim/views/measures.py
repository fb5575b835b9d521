"""How the measures are named on a page, and which of them a view leads with."""

import pandas as pd

__all__ = ["half_widths", "is_share", "key_measures", "title_of"]

_TITLES = {
    "envy_violations": "Envious consumers",
    "share_of_optimum": "Share of the optimum",
    "consumer_loss_share": "Consumers' loss",
    "used": "Use",
    "surplus_gini": "Inequality of surplus (Gini)",
}


def title_of(measure: str) -> str:
    """A column's name as a heading."""
    return _TITLES.get(measure, measure.replace("_", " ").capitalize())


def is_share(measure: str) -> bool:
    """Whether a measure reads best as a percentage."""
    return "share" in measure.split("_")


def key_measures(objective: str) -> list[str]:
    """What the seller maximises, then welfare and envy."""
    return [objective, "welfare", "envy_violations"]


def half_widths(frame: pd.DataFrame, measure: str) -> list[float]:
    """The ± of each row's interval."""
    return ((frame[f"{measure}_high"] - frame[f"{measure}_low"]) / 2).tolist()
