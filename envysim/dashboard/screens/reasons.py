"""Why each price is what it is."""

from envysim.dashboard.document import CURRENT, METHOD, SEASON, YOURS
from envysim.dashboard.kinds import CHECK, choice
from envysim.dashboard.parts import Form, Part
from envysim.dashboard.screens.fields import view_field
from envysim.dashboard.screens.trying import your_prices
from envysim.dashboard.tasks import analysing
from envysim.dashboard.work import Work

__all__ = ["controls", "results"]

_MOST_LISTED = 200
_NEW, _YOURS, _TODAY = "the new list", "your prices", "today's list"


def controls(work: Work) -> list[Part]:
    """Which item to look at, and how closely."""
    offered = work.latest_plan.prices if work.latest_plan else {}
    names = sorted(work.items, key=lambda item: item not in offered)[:_MOST_LISTED]
    items = choice({"the whole list": None} | {name: name for name in names})
    deeper = "Also set the other prices anew, and cost each rule (slower)"
    fields = [view_field(work, "Explain", "item", items)]
    if len(lists := _lists(work)) > 1:
        fields.append(view_field(work, "In", "list", choice({n: n for n in lists}), _chosen(work)))
    if not work.document.get(*SEASON):
        fields.append(view_field(work, deeper, "reprice", CHECK))
    return [Form(fields)]


def _lists(work: Work) -> list[str]:
    """The lists that can be explained. Prices that were typed come first."""
    if work.document.get(*SEASON):
        return [_NEW]
    typed, today = work.document.get(*YOURS), work.prices_of(CURRENT)
    return [*[_YOURS] * bool(typed), _NEW, *[_TODAY] * bool(today)]


def _chosen(work: Work) -> str:
    return work.view["list"] if work.view.get("list") in _lists(work) else _lists(work)[0]


def results(work: Work) -> list[Part]:
    """The reasons, with the demand curve."""
    if work.view.get("item") not in work.items:
        work.view["item"] = None
    if (priced := work.plan()) is None or (part := work.market()) is None:
        return work.latest("reasons", None)
    # A plan that foresees a reply belongs to the market after it.
    new = priced.prices if work.document.get(*METHOD, "rivals") == "reply" else priced.plan
    lists = {_NEW: new, _YOURS: your_prices(work, priced.prices), _TODAY: "current"}
    asked = part, lists[_chosen(work)], work.view["item"], bool(work.view.get("reprice"))
    return work.latest("reasons", work.ask("Explaining", analysing.reasons, *asked))
