"""Why each price is what it is."""

from envysim.dashboard.kinds import CHECK, choice
from envysim.dashboard.parts import Form, Part
from envysim.dashboard.screens.fields import view_field
from envysim.dashboard.tasks import analysing
from envysim.dashboard.work import Work

__all__ = ["controls", "results"]

_MOST_LISTED = 200


def controls(work: Work) -> list[Part]:
    """Which item to look at, and how closely."""
    offered = work.latest_plan.prices if work.latest_plan else {}
    names = sorted(work.items, key=lambda item: item not in offered)[:_MOST_LISTED]
    items = choice({"the whole list": None} | {name: name for name in names})
    deeper = "Also set the other prices anew, and cost each rule (slower)"
    return [
        Form(
            [view_field(work, "Explain", "item", items), view_field(work, deeper, "reprice", CHECK)]
        )
    ]


def results(work: Work) -> list[Part]:
    """The reasons, with the demand curve."""
    if work.view.get("item") not in work.items:
        work.view["item"] = None
    if (priced := work.plan()) is None or (part := work.market()) is None:
        return work.latest("reasons", None)
    asked = part, priced.plan, work.view["item"], bool(work.view.get("reprice"))
    return work.latest("reasons", work.ask("Explaining", analysing.reasons, *asked))
