"""What a posting earns on drawn rounds, with people arriving one by one."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from envysim.demand.choices import Floats, Rows, all_prices, kept_per_copy
from envysim.demand.expectation import expect, shares_of
from envysim.demand.protocol import Demand, Rounds
from envysim.demand.shopping import shop
from envysim.market.forecast import Forecast
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.market.plan import Plan
from envysim.market.supply import UNLIMITED, Supply

__all__ = [
    "ENDS",
    "Outcomes",
    "Posting",
    "batches",
    "can_run_out",
    "free_items",
    "is_mixed",
    "most_sold",
    "needed",
    "outcomes",
    "play",
    "played",
    "sold_out",
    "summary",
    "surprise",
]

_WORK_AT_ONCE, _WORK = 3_000_000, 30_000_000  # values in a batch of rounds, and in a forecast
_ROUNDS = (8, 400)
ENDS = (0.05, 0.95)  # the quantiles of a range


class Posting(NamedTuple):
    """Our prices in ticks, and the copies made ahead; under `made_to_order`, the most to make."""

    prices: Ints
    stock: Ints

    @classmethod
    def of(cls, plan: Plan) -> Self:
        """What a plan posts. It never rations what is made to order, or unlimited and free."""
        return cls.of_stock(plan.market, plan.price_ticks, plan.copies)

    @classmethod
    def of_stock(cls, market: Market, prices: Ints, copies: Ints) -> Self:
        """The same for any prices and production."""
        stock = np.where(market.made_to_order | free_items(market), market.population, copies)
        return cls(prices, stock * (prices[: len(stock)] != NOT_OFFERED))

    @classmethod
    def of_plenty(cls, market: Market, prices: Ints) -> Self:
        """A list with no stock but what needs no choice."""
        return cls.of_stock(market, prices, np.zeros_like(market.cost_ticks))

    @property
    def offered(self) -> NDArray[np.bool_]:
        """Marks the items that have a price."""
        return self.prices[: len(self.stock)] != NOT_OFFERED


class Outcomes(NamedTuple):
    """A posting's figures by round, with money in the user's unit. `sales` is by item too."""

    revenue: Floats
    profit: Floats
    envy: Floats
    sales: Floats

    @property
    def means(self) -> Floats:
        """The mean revenue, profit and envy."""
        return np.mean(self[:3], axis=1)


def free_items(market: Market) -> NDArray[np.bool_]:
    """The items of which one more copy costs nothing and meets no limit."""
    supply = market.supply
    if supply.others:
        named = [set(rule.named_items()) or set(market.items) for rule in supply.others]
        limited = np.isin(market.items, list(set.union(*named)))
    else:
        limited = np.zeros(len(market.items), dtype=bool)
    limited |= (np.diff(supply.use.indptr) > 0) | (market.cap_counts < market.population)
    return ~limited & (market.to_order | (market.cost_ticks == 0))


def is_mixed(market: Market) -> bool:
    """Whether orders for some items share what is left of the limits once the rest is made.

    With baskets or limits that are not linear, each keeps to the room that its stock reserves.
    """
    has_both = market.to_order.any() and not market.made_to_order
    return bool(has_both and not (market.has_baskets or market.supply.others))


def can_run_out(market: Market, posting: Posting) -> bool:
    """Whether an offered item might not last for everybody."""
    offered = posting.offered
    if np.any(posting.stock[offered] < market.population):
        return True
    return market.made_to_order and not market.supply.allows(offered * market.population)


def most_sold(market: Market, posting: Posting) -> Ints:
    """The most copies of each item that an offer can sell in a round."""
    # A true table's supply ends at its own demand, which doubtful values can exceed.
    most = market.supply.most if market.is_uncertain else market.cap_counts
    return np.minimum(_unreserved(market, posting).stock, most)


def _unreserved(market: Market, posting: Posting) -> Posting:
    is_open = market.to_order & posting.offered & is_mixed(market)
    return Posting(posting.prices, np.where(is_open, market.population, posting.stock))


def sold_out(market: Market, posting: Posting) -> NDArray[np.bool_]:
    """Marks the items that have a price at which nobody can buy."""
    return posting.offered & (most_sold(market, posting) == 0)


def needed(market: Market, postings: Sequence[Posting]) -> NDArray[np.bool_]:
    """Marks those of `all_items` that a competitor or any of the postings has a price for."""
    return np.any(
        [all_prices(market, posting.prices) != NOT_OFFERED for posting in postings], axis=0
    )


def play(market: Market, rounds: Rounds, posting: Posting) -> Outcomes:
    """Let each round shop. We suggest all our items, so one is bought even at no gain."""
    if market.has_baskets:
        from envysim.demand.baskets import play_baskets

        revenue, envy, sales = play_baskets(market, rounds, *posting)
    else:
        revenue, envy, sales = _play_items(market, rounds, posting)
    made = np.where(market.to_order, sales[:, : len(market.items)], posting.stock)
    cost = made @ market.cost_ticks + (made > 0) @ market.fixed_cost_ticks.astype(float)
    return Outcomes(revenue / TICKS, (revenue - cost) / TICKS, envy, sales)


def _play_items(market: Market, rounds: Rounds, posting: Posting) -> tuple[Floats, Floats, Floats]:
    ours, (wants, queue, block, _) = len(market.items), rounds
    limits = [(0, _in_blocks(market, block))] if market.made_to_order else []
    if is_mixed(market):
        ahead = (posting.stock / block).astype(np.int64)
        limits = [(0, _in_blocks(market, block).left_for(market.to_order, ahead))]
        posting = _unreserved(market, posting)
    prices = all_prices(market, posting.prices)
    stock = np.append(np.ceil(posting.stock / block), np.full(len(prices) - ours, len(queue.row)))
    bought = shop(
        wants, queue, prices, stock.astype(np.int64), made_to_order=limits, suggested_to_all=ours
    )
    sales, envy = bought.sold.astype(float) * block, bought.envious.astype(float) * block
    sold = sales[:, :ours]
    np.minimum(sold, np.minimum(posting.stock, market.cap_counts), out=sold)
    return sold @ (posting.prices * kept_per_copy(market)), envy, sales


def outcomes(
    market: Market,
    demand: Demand,
    postings: Sequence[Posting],
    rng: np.random.Generator,
    effort: float = 1.0,
    *,
    exact: bool = False,
) -> list[Outcomes]:
    """Play some postings on the same rounds, as many as the effort allows."""
    items = needed(market, postings)
    rounds = (demand.draw(n, rng, items, exact=exact) for n in batches(demand, items, effort))
    return played(market, demand, postings, rounds)


def played(
    market: Market, demand: Demand, postings: Sequence[Posting], batches: Iterable[Rounds]
) -> list[Outcomes]:
    """What some postings earn on batches of a demand's rounds."""
    parts = [[play(market, rounds, posting) for posting in postings] for rounds in batches]
    found = (
        Outcomes(*map(np.concatenate, zip(*own, strict=True))) for own in zip(*parts, strict=True)
    )
    return [_steadied(market, demand, *pair) for pair in zip(postings, found, strict=True)]


def surprise(
    market: Market,
    demand: Demand,
    held_out: Rows,
    postings: Sequence[Posting],
    rng: np.random.Generator,
    effort: float,
) -> Floats:
    """By posting, how much more revenue, profit and envy there is with people like some others.

    A few respondents who stand for everybody all ask for the same few items, which makes stock look
    worse than it is. So they are compared with just as few of the crowd's own people.
    """
    if demand.respondents is None or _is_linear(market, demand, postings):
        sides = [
            [_expected(market, rows, one) for one in postings] for rows in (held_out, demand.rows)
        ]
        return np.array([new.means - old.means for new, old in zip(*sides, strict=True)])
    items, others = needed(market, postings), demand.like(held_out)
    few, changes = max(round(held_out.effective_size), 1), []
    for size in batches(demand, items, effort):
        new = others.draw(size, rng, items, exact=True)
        own = demand.draw(math.ceil(size * few / demand.arrivals), rng, items, exact=True)
        twins = np.resize(own.queue.row, (size, few))[:, rng.integers(few, size=demand.arrivals)]
        own = own._replace(queue=new.queue._replace(row=twins.ravel()))
        both = [
            [play(market, rounds, posting)[:3] for posting in postings] for rounds in (new, own)
        ]
        changes.append(np.array(both[0]) - np.array(both[1]))
    return np.concatenate(changes, axis=2).mean(axis=2)


def summary(
    market: Market, posting: Posting, found: Outcomes, today: Outcomes | None = None
) -> Forecast:
    """The forecast that some rounds give, with the gain over `today` on the same rounds."""
    sales = found.sales.mean(axis=0)
    is_stocked = ~free_items(market) & ~market.to_order
    figures = {
        "envy_violations": max(found.envy.mean(), 0),
        "waste": (posting.stock - sales[: len(posting.stock)])[is_stocked].sum(),
    }
    ranged = {"revenue": found.revenue, "profit": found.profit}
    for name, by_round in (
        ranged | ({"gain": found.profit - today.profit} if today else {})
    ).items():
        low, high = np.quantile(by_round, ENDS)
        figures |= {name: by_round.mean(), f"{name}_low": low, f"{name}_high": high}
    return Forecast(
        **{name: round(float(figure), 6) + 0.0 for name, figure in figures.items()},  # type: ignore[arg-type]
        sales=dict(zip(market.all_items, sales.round(6).tolist(), strict=True)),
        shares=expect(market, *posting).shares if market.has_baskets else shares_of(market, sales),
    )


def batches(demand: Demand, items: NDArray[np.bool_], effort: float) -> list[int]:
    """How many rounds to draw at a time, for a forecast with so much effort."""
    (fewest, most), work = _ROUNDS, demand.work(items)
    rounds = int(max(min(_WORK / work, most) * min(effort, 1), fewest))
    parts = min(math.ceil(rounds * work / _WORK_AT_ONCE), rounds // 2)
    return [len(part) for part in np.array_split(range(rounds), parts)]


def _is_linear(market: Market, demand: Demand, postings: Sequence[Posting]) -> bool:
    """Whether a round's figures are a sum over the rows, which needs no draws."""
    is_known = not (demand.is_smoothed or demand.is_blurred)
    return is_known and not any(can_run_out(market, posting) for posting in postings)


def _expected(market: Market, rows: Rows, posting: Posting) -> Outcomes:
    found = expect(market, *posting, rows)
    revenue, profit, envy = np.array([[found.revenue], [found.profit], [found.envy]])
    return Outcomes(revenue, profit, envy, found.sales[None])


def _steadied(market: Market, demand: Demand, posting: Posting, found: Outcomes) -> Outcomes:
    """Take out the chance that blocks add, and that of the draws where the mean is known."""
    is_linear, share = _is_linear(market, demand, [posting]), demand.steadiness
    if not is_linear and share == 1:
        return found
    means = centres = [figure.mean(axis=0) for figure in found]
    if is_linear or not demand.is_doubted:
        # Chance costs an even stream's figures the less, the steadier the rounds are.
        even, left = _expected(market, demand.rows, posting), 0 if is_linear else share
        centres = [one[0] + left * (mean - one[0]) for one, mean in zip(even, means, strict=True)]
    parts = zip(found, means, centres, strict=True)
    return Outcomes(*(centre + share * (figure - mean) for figure, mean, centre in parts))


def _in_blocks(market: Market, block: float) -> Supply:
    supply = market.supply
    if block == 1:
        return supply
    caps = np.where(
        supply.caps < UNLIMITED, np.ceil(supply.caps / block).astype(np.int64), UNLIMITED
    )
    rules = [rule.scaled(Fraction(1 / block)) for rule in market.constraints]
    return Supply(market.items, caps, rules, np.zeros_like(caps))
