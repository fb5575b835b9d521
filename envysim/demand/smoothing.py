"""New people who resemble a sample's respondents, without the sample's accidents.

Values are put on a scale on which each item's are about normal, and split there into the item's
level, the person's level, the tastes that many share, and a rest. Each part is shrunk by how little
the sample tells about it (empirical Bayes). A new person is a respondent with some of the rest
drawn afresh, and some of the items of interest too. The way back to money goes through the pooled
answers' own quantiles, so round numbers and the top of a scale stay as common as they were.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from envysim.compiling import lean_kernel
from envysim.demand.choices import Floats, Rows, only_pairs
from envysim.demand.shopping import Wants
from envysim.kernels.random import below, uniform
from envysim.market.money import Ints

__all__ = ["Smoothed", "Tastes", "can_smooth", "fit_tastes"]

_MOST_CELLS = 3_000_000  # respondents × items
_FEWEST_RESPONDENTS, _FEWEST_SPARE_VALUES = 3, 10
_RESCALINGS, _SWEEPS = 4, 6
_STEPS = 4096  # of the tables that stand in for quantile functions
_PILOT_VALUES = 40_000
_HEADROOM = 1.25  # no new value exceeds the item's highest answer by more than this factor
_KNOTS = np.array([0.15, 0.5, 0.8, 0.95])  # the quantiles at which an item's own shape is measured
_TINY = 1e-9
_NORMAL = ndtri((np.arange(_STEPS) + 0.5) / _STEPS)


class Tastes(NamedTuple):
    """A sample taken apart. Matrices are by respondent and item, on the normal scale."""

    rows: Rows  # with values above 0 only
    wanted: NDArray[np.bool_]
    interest: Floats  # the chance that somebody like this respondent wants the item
    centre: Floats  # what they are expected to value it at, apart from their own level
    rest: Floats
    quantiles: Floats  # by item, at the knots
    answers: Floats  # by item
    spread: Floats  # of the rest
    level: Floats
    level_error: Floats
    item_error: Floats
    interest_error: Floats  # of each item's share of interested people, as a part of that share


def can_smooth(rows: Rows) -> bool:
    """Whether a sample is plain answers. Logit and posterior draws are smooth already."""
    table = rows.table
    return (
        rows.scale is None
        and _FEWEST_RESPONDENTS <= rows.n_respondents == table.n_rows
        and table.n_rows * table.n_items <= _MOST_CELLS
        and int(np.count_nonzero(table.value > 0)) >= _FEWEST_RESPONDENTS
    )


def fit_tastes(rows: Rows) -> Tastes:
    """Take apart a sample for which `can_smooth` holds."""
    table = only_pairs(rows.table, rows.table.value > 0)
    row, item, shape = table.row, table.item, (table.n_rows, table.n_items)
    weight = rows.people * (rows.effective_size / rows.people.sum())
    answers = np.bincount(item, weight[row], table.n_items).astype(float)
    asked = np.diff(table.row_start)
    score = _normal_scores(table.value, item, weight[row])

    spare = table.n_pairs - int((asked > 0).sum() + (answers > 0).sum()) + 1
    has_levels, own = spare >= _FEWEST_SPARE_VALUES, np.zeros(table.n_rows)
    for _ in range(_SWEEPS):
        means = _means(item, score - own[row], weight[row], table.n_items)
        own = _means(row, score - means[item], None, table.n_rows) * has_levels
    left = score - means[item] - own[row]
    freedom = spare if has_levels else max(table.n_pairs - int((answers > 0).sum()), 1)
    variance = max(float(left @ left) / freedom, _TINY)
    level, level_error = _shrunk(own, variance, asked * has_levels)
    means, item_error = _shrunk(means, variance, answers)

    wanted, rest = np.zeros(shape, dtype=bool), np.zeros(shape)
    wanted[row, item], rest[row, item] = True, score - means[item] - level[row]
    shared = _shared(rest)
    squares = (rest - shared)[row, item] ** 2
    variance *= squares.sum() / max(float((rest**2).sum()), _TINY)
    squares /= max(squares.mean(), _TINY)
    by_row = _shrunk(_means(row, squares, None, shape[0]), 2.0, asked)[0]
    by_item = _shrunk(_means(item, squares, None, shape[1]), 2.0, answers)[0]
    spread = np.sqrt(variance * np.outer(by_row, by_item))
    interest, interest_error = _interest(wanted, weight)
    quantiles = _quantiles(item, score, weight[row], table.n_items)
    parts = (
        means + shared,
        (rest - shared) * wanted,
        quantiles,
        answers,
        spread,
        level,
        level_error,
        item_error,
    )
    return Tastes(rows._replace(table=table), wanted, interest, *parts, interest_error)


class Smoothed:
    """Draws new people from a sample's tastes.

    Args:
        strength: From 0, which repeats the respondents, to 1, which keeps only what they share.
    """

    def __init__(self, tastes: Tastes, strength: float) -> None:
        self.tastes, self.strength = tastes, strength
        rows, kept = tastes.rows, np.sqrt(1 - strength**2)
        # Kernel smoothing of the people's levels, at Silverman's bandwidth and the same variance.
        width = 0.9 * strength * rows.effective_size**-0.2
        mean = np.average(tastes.level, weights=rows.people)
        level = mean + (tastes.level - mean) * np.sqrt(1 - width**2)
        self._level_spread = np.hypot(strength * tastes.level_error, width * tastes.level.std())
        self._centre = tastes.centre + level[:, None] + kept * tastes.rest
        self._spread = tastes.spread * np.where(tastes.wanted, strength, 1)
        self._interest = kept * tastes.wanted + (1 - kept) * tastes.interest
        self._ceiling = np.floor(rows.table.top_value * _HEADROOM)

        rng, table = np.random.default_rng(0), rows.table
        people = max(_PILOT_VALUES * table.n_rows // table.n_pairs, 4 * table.n_rows)
        people = min(people, 4 * _MOST_CELLS // table.n_items)
        places = (np.arange(people) + 0.5) * (rows.people.sum() / people)
        pilot = np.searchsorted(np.cumsum(rows.people), places)[None, :]
        _, item, scores, _ = self._scores(pilot, np.arange(table.n_items), 0.0, rng)
        self._knots = _quantiles(item, scores.astype(float), None, table.n_items)
        self._bends = _bends(tastes, self._knots, strength)
        scores = np.sort(scores.astype(float))
        self._lowest, self._step = scores[0], max(scores[-1] - scores[0], _TINY) / _STEPS
        grid = self._lowest + (np.arange(_STEPS) + 0.5) * self._step
        self._money = _pooled(rows, strength, np.searchsorted(scores, grid) / len(scores), rng)

    def draw(self, like: Ints, items: Ints, doubt: float, rng: np.random.Generator) -> Wants:
        """New people, a row each.

        Args:
            like: By round and arrival, the respondent whom each takes after.
            items: The items whose values are needed, rising.
            doubt: 1 lets each round have its own error in the fitted levels; 0 takes them as true.
            rng: The source of chance.

        Returns:
            Their values in ticks.
        """
        wants = self._scores(like, items, doubt * self.strength, rng)
        scores = np.asarray(wants.value, float)  # the same array, which becomes money
        scale = self._lowest, self._step, self._money, self._ceiling
        _to_money(wants.item, scores, self._knots, self._bends, *scale)
        return wants

    def _scores(self, like: Ints, items: Ints, doubt: float, rng: np.random.Generator) -> Wants:
        tastes, size = self.tastes, self.tastes.rows.effective_size
        own, common = (doubt * rng.standard_normal((2, len(like), n)) for n in (len(items), 1))
        all_levels = np.sqrt(np.mean(tastes.level_error**2) / size)
        rate = tastes.wanted.mean()
        all_rates = np.sqrt((1 - rate) / (rate * size * tastes.wanted.shape[1]))
        shift = own[0] * tastes.item_error[items] + common[0] * all_levels
        odds = 1 + own[1] * tastes.interest_error[items] + common[1] * all_rates
        tables = self._interest, self._centre, self._spread, self._level_spread
        random = rng.integers(2**63, size=1, dtype=np.uint64)
        start, room = np.zeros(like.size + 1, dtype=np.int64), like.size * len(items)
        item, score = np.empty(room, dtype=np.int64), np.empty(room)
        _draw(like, items, *tables, shift, odds, _NORMAL, random, start, item, score)
        return Wants(start, item[: start[-1]], score[: start[-1]])


def _means(group: Ints, numbers: Floats, weight: Floats | None, size: int) -> Floats:
    total = np.bincount(group, numbers if weight is None else numbers * weight, size)
    return total / np.maximum(np.bincount(group, weight, size), _TINY)


def _normal_scores(value: Ints, item: Ints, weight: Floats) -> Floats:
    """One rising map for all values, under which each item's are about normal with one spread."""
    place = np.unique(value, return_inverse=True)[1]
    mass = np.bincount(place, weight) / weight.sum()
    rank = np.clip(np.cumsum(mass) - mass / 2, _TINY, 1 - _TINY)
    score, shares = ndtri(rank), np.bincount(item, weight) / weight.sum()
    for _ in range(_RESCALINGS):
        means = _means(item, score[place], weight, len(shares))
        spread = np.sqrt(np.average((score[place] - means[item]) ** 2, weights=weight))
        means /= max(spread, 0.02)
        grid = np.linspace(means.min() - 5, means.max() + 5, 256)
        score = np.interp(rank, ndtr(grid[:, None] - means) @ shares, grid)
    return score[place]


def _shrunk(means: Floats, variance: float | Floats, sizes: Floats | Ints) -> tuple[Floats, Floats]:
    """Means of so many noisy numbers, drawn towards each other; and the error that is left."""
    seen = sizes > 0
    noise = np.maximum(variance / np.maximum(sizes, _TINY), _TINY)
    if seen.sum() < 3:
        return means, np.sqrt(noise) * seen
    centre = np.average(means[seen], weights=sizes[seen])
    found = np.average((means[seen] - centre) ** 2, weights=sizes[seen])
    usual, freedom = np.average(noise[seen], weights=sizes[seen]), seen.sum() - 1
    # Differences that the noise hides may still be there, so their variance is never taken as 0.
    between = max(found * (1 + 1 / freedom) - usual, usual / np.sqrt(2 * freedom))
    trust = between / (between + noise)
    return centre + trust * (means - centre), np.sqrt((1 - trust) * between)


def _quantiles(item: Ints, score: Floats, weight: Floats | None, size: int) -> Floats:
    """Each item's scores at the knots; any number for an item without one."""
    keys = item * (np.ptp(score) + 1) + score
    order = np.argsort(keys)
    totals = np.bincount(item, weight, size)
    running = np.arange(1, len(item) + 1) if weight is None else np.cumsum(weight[order])
    places = (np.cumsum(totals) - totals)[:, None] + totals[:, None] * _KNOTS
    return score[order[np.searchsorted(running[:-1], places)]]


def _bends(tastes: Tastes, drawn: Floats, strength: float) -> Floats:
    """How far each item's quantiles lie from the drawn ones, as far as that is more than chance."""
    bends, answers = np.zeros_like(drawn), tastes.answers * (tastes.answers >= _FEWEST_SPARE_VALUES)
    if np.count_nonzero(answers) < 3:
        return bends
    variance = np.mean(tastes.spread**2) + np.var(tastes.level) + np.mean(tastes.level_error**2)
    # The variance of a normal sample's quantile, less most of its mean's, which is fitted already.
    noise = variance * (_KNOTS * (1 - _KNOTS) * 2 * np.pi * np.exp(ndtri(_KNOTS) ** 2) - 0.7)
    for knot, gaps in enumerate((tastes.quantiles - drawn).T):
        found = _shrunk(gaps, noise[knot] * (strength**2 + 0.25), answers)[0]
        bends[:, knot] = (found - np.average(found, weights=answers)) * (answers > 0)
    return bends


def _shared(rest: Floats) -> Floats:
    """The principal components that stand out from noise, shrunk as by Gavish and Donoho (2017)."""
    short, long = sorted(rest.shape)
    sizes = np.maximum(np.sqrt((rest**2).mean(axis=0)), _TINY)
    scaled = rest / sizes / np.sqrt(long)
    tall = scaled if len(scaled) == long else scaled.T
    squares, axes = np.linalg.eigh(tall.T @ tall)
    aspect = short / long
    noise = max(np.median(squares) / (1 - aspect / 3), _TINY)  # the Marchenko–Pastur median, nearly
    strong = squares > noise * (1 + np.sqrt(aspect)) ** 2
    squares, axes = squares[strong] / noise, axes[:, strong]
    kept = np.sqrt(np.maximum((squares - aspect - 1) ** 2 - 4 * aspect, 0)) / squares
    found = (tall @ axes * kept) @ axes.T
    return (found if len(scaled) == long else found.T) * sizes * np.sqrt(long)


def _interest(wanted: NDArray[np.bool_], weight: Floats) -> tuple[Floats, Floats]:
    size, seen = weight.sum(), weight @ wanted / weight.sum()
    rough = (seen + seen.mean()) / 2
    rates, error = _shrunk(seen, rough * (1 - rough), np.full(len(seen), size))
    rates = np.where(seen > 0, rates, 0)  # nothing tells what such an item is worth
    interest = np.clip(rates + _shared(wanted - seen), 0, 1)
    for _ in range(_SWEEPS):
        interest = np.minimum(interest * rates * size / np.maximum(weight @ interest, _TINY), 1)
    return interest, error / np.maximum(rates, error)


def _pooled(rows: Rows, strength: float, shares: Floats, rng: np.random.Generator) -> Floats:
    """Quantiles of all the answers, blurred but for those that are too common to be chance."""
    table = rows.table
    logs = np.log(table.value)
    spread = (logs - _means(table.item, logs, None, table.n_items)[table.item]).std()
    width = 0.6 * strength * min(spread, 0.5) * table.n_pairs**-0.2
    repeats = -(-_PILOT_VALUES // table.n_pairs)
    blurred = table.value * np.exp(width * rng.standard_normal((repeats, table.n_pairs)))
    blurred = np.clip(np.rint(blurred / table.unit) * table.unit, table.unit, table.value.max())
    values, place, times = np.unique(table.value, return_inverse=True, return_counts=True)
    ordered = np.sort(blurred, axis=None)
    usual = (np.searchsorted(ordered, values, "right") - np.searchsorted(ordered, values)) / repeats
    is_common = times > usual + 3 * np.sqrt(usual) + 1
    is_common[-1] = True  # perhaps the top of the scale
    stays = is_common[place] | np.isin(blurred, values[is_common])
    pool = np.where(stays, table.value, blurred).ravel()
    order = np.argsort(pool)
    running = np.cumsum(np.tile(rows.people[table.row], repeats)[order])
    return pool[order[np.searchsorted(running[:-1], shares * running[-1])]]


@lean_kernel
def _draw(
    like: Ints,
    items: Ints,
    interest: Floats,
    centre: Floats,
    spread: Floats,
    level_spread: Floats,
    shift: Floats,
    odds: Floats,
    normal: Floats,
    random: NDArray[np.uint64],
    start: Ints,
    item: Ints,
    score: Floats,
) -> None:
    """Fill the compressed rows `start`, `item` and `score`."""
    (rounds, people), pairs = like.shape, 0
    for round in range(rounds):
        for person in range(people):
            row = like[round, person]
            level = level_spread[row] * normal[below(random, len(normal))]
            for place in range(len(items)):
                number = items[place]
                lot, chance = uniform(random), interest[row, number] * odds[round, place]
                if lot < chance:
                    # A lot that fell below the chance is uniform below it, so it serves again.
                    own = spread[row, number] * normal[int(lot / min(chance, 1.0) * len(normal))]
                    item[pairs] = number
                    score[pairs] = centre[row, number] + shift[round, place] + level + own
                    pairs += 1
            start[round * people + person + 1] = pairs


@lean_kernel
def _to_money(
    item: Ints,
    score: Floats,
    knots: Floats,
    bends: Floats,
    lowest: float,
    step: float,
    money: Floats,
    ceiling: Floats,
) -> None:
    for pair in range(len(item)):
        number, own = item[pair], score[pair]
        bent = own + bends[number, 0]
        for knot in range(1, knots.shape[1]):
            low, high = knots[number, knot - 1], knots[number, knot]
            along = min(max((own - low) / (high - low + _TINY), 0.0), 1.0)
            bent += along * (bends[number, knot] - bends[number, knot - 1])
        place = int(min(max((bent - lowest) / step, 0.0), len(money) - 1.0))
        score[pair] = min(money[place], ceiling[number])
