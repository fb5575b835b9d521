"""A proved bound on the best profit under price rules."""

from envysim import clock
from envysim.market.money import Ints
from envysim.pricing.bounds import descend
from envysim.pricing.lists.duals import GridDual, RuledDual
from envysim.pricing.lists.incumbent import ListIncumbent
from envysim.pricing.lists.options import count_options

__all__ = ["use_bound"]

# The tighter bound takes about two seconds at the most, or the time that it is given.
_MOST_OPTIONS, _OPTIONS_A_SECOND, _MOST_TIMED_OPTIONS = 100_000, 60_000, 5_000_000
_OPTIONS_PER_PAIR = 100  # a finer grid is hardly different from none


def use_bound(incumbent: ListIncumbent, *, tight: bool = True) -> Ints | None:
    """Take the relaxation's bound, and what it says the limits are worth.

    Args:
        tight: Goes on to the tighter relaxation, if the grids are coarse enough.

    Returns:
        The prices that it settled on, which may break rules; None if it was not run. With many
        buyers for each item, they are close to the best.
    """
    market, pairs = incumbent.market, incumbent.market.net_valuations.n_pairs
    if not pairs or incumbent.is_optimal or clock.expired():
        return None
    timely = min(clock.seconds_left() * _OPTIONS_A_SECOND, _MOST_TIMED_OPTIONS)
    most = min(timely if clock.is_limited() else _MOST_OPTIONS, _OPTIONS_PER_PAIR * pairs)
    tight = tight and count_options(market) <= most
    dual, rounding = RuledDual(market), int(bool(market.rules.tax))  # a taxed profit may round up
    with clock.share(0.4 if tight else 1):
        relaxation = descend(dual)
    incumbent.prove(relaxation.bound + rounding)
    incumbent.shadow_prices = relaxation.shadow_prices
    if tight and not incumbent.is_optimal:
        incumbent.prove(descend(GridDual(market, dual.last_prices)).bound + rounding)
    return dual.recent_prices()
