"""Where a capability adds its own sections to a plan's terminal output and to its page.

Each is a function of a plan, which returns nothing where the capability is not in play. A section
that has one of the titles in `blocks` joins the page's own; any other stands after the prices.
"""

from collections.abc import Callable, Iterable

from envysim.market.plan import Plan
from envysim.views import days, deals, replies, sales, tiers
from envysim.views.blocks import Section

__all__ = ["feature_sections"]

_FEATURES: tuple[Callable[[Plan], Iterable[Section]], ...] = (
    days.sections,
    deals.sections,
    tiers.sections,
    replies.sections,
    sales.sections,
)


def feature_sections(plan: Plan) -> list[Section]:
    """What every capability has to say of a plan."""
    return [section for feature in _FEATURES for section in feature(plan)]
