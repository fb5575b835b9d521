"""The shoppers of one category: a latent-class logit, stated relative to today's sales.

Each item has two classes of shoppers who favour it, regulars and bargain hunters. A class has its
own sensitivity to price, so each item has its own elasticity, and it also buys the items that are
akin to its favourite. The classes are sized so that today's prices sell exactly today's mix. Sales
are then a level times a *lift*, which is 1 at today's prices, and the levels can be fitted apart.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit

from envysim.studies.sales.history import Floats, Ints

__all__ = ["Classes", "Design", "Shoppers"]

# Normal priors, as a mean and a standard deviation. With these, an item's elasticity is expected
# near −2.6, the mean of the published ones (Bijmolt, van Heerde and Pieters, 2005).
_SHAPE = {
    "log odds of buying another item rather than the favourite": (0.0, 1.0),
    "log odds that a regular buys today": (0.5, 1.0),
    "log odds that a bargain hunter buys today": (-1.0, 1.0),
    "half the log ratio of their sensitivities": (0.3, 0.3),
    "log odds that a sale goes to a regular": (0.0, 1.0),
}
_LOG_SENSITIVITY = (np.log(2.6), 0.6)
_ITEM_SENSITIVITY = 0.15  # how far one item's logarithm lies from the others'
_SIZE_SENSITIVITY = 0.15  # its slope on the log of the item's sales: best sellers often differ
_ITEM_BUYING, _SIZE_BUYING = 0.5, 1.0  # the same two, for the log odds that its classes buy
_PROMOTION, _ITEM_PROMOTION = 1.5, 0.2  # in utility, at a promotion's greatest strength
_INTERACTION = 1.0  # what a promotion adds to the utility of a cut of 100%
_AFFINITY = 0.3  # how far one pair's logarithm lies from the others'
_PRICE_GAP = 0.6  # items compete less once the log ratio of their prices is about this
_MOST_PAIRED = 16  # with more items, only a rival's twin has an affinity of its own
_SCALING_STEPS = 80
_LARGEST_UTILITY = 30.0
_SINGLE = np.float32


@dataclass(frozen=True, eq=False)
class Design:
    """What is fixed before the fit, and how the parameters are laid out.

    Attributes:
        today: Each item's reference price.
        sizes: The logarithm of each item's sales, less their mean.
        strengths: The greatest size of each kind of promotion.
        twins: Pairs of an item and a rival's version of it.
        shift: Where categories share a history, what they add to the prior of the `common` traits.
    """

    today: Floats
    sizes: Floats
    strengths: Floats
    twins: list[tuple[int, int]]
    shift: Floats | None = None

    @cached_property
    def pairs(self) -> Ints:
        """The pairs of items that have an affinity of their own, as two rows."""
        count = len(self.today)
        pairs = list(combinations(range(count), 2)) if 2 < count <= _MOST_PAIRED else self.twins
        return np.array(pairs, dtype=np.int64).reshape(-1, 2).T

    @property
    def size(self) -> int:
        """How many parameters there are."""
        count, kinds = len(self.today), len(self.strengths)
        return len(_SHAPE) + 2 * count + (count + 1) * kinds + self.pairs.shape[1]

    def split(self, parameters: Floats) -> list[Floats]:
        """The shape, the log sensitivities, the classes' log odds of buying, the promotions'
        effects, their interactions with the price, and the log affinities.
        """
        count, kinds = len(self.today), len(self.strengths)
        sizes = len(_SHAPE), count, count, count * kinds, kinds
        return np.split(parameters, np.cumsum(sizes))

    def is_sensitivity(self) -> Floats:
        """1 for each parameter that is a log sensitivity, and 0 for the others."""
        marks = np.zeros(self.size)
        self.split(marks)[1][:] = 1
        return marks

    def common(self) -> Floats:
        """By parameter and trait that all categories have, one prior standard deviation of it.

        The traits are the shape and the mean sensitivity.
        """
        spread = [deviation for _, deviation in _SHAPE.values()]
        sensitivity = self.is_sensitivity() * _LOG_SENSITIVITY[1]
        return np.column_stack((np.eye(len(sensitivity), len(spread)) * spread, sensitivity))

    def prior(self) -> tuple[Floats, Floats]:
        """The parameters' mean and precision. Items are shrunk towards each other."""
        count, pairs = len(self.today), self.pairs.shape[1]
        shape, spread = np.array(list(_SHAPE.values())).T
        rest = np.zeros(self.size - len(shape) - count)
        promotion = _PROMOTION**2 + _ITEM_PROMOTION**2 * np.eye(count)
        by_size = np.outer(self.sizes, self.sizes)
        covariance = block_diag(
            np.diag(spread**2),
            _LOG_SENSITIVITY[1] ** 2
            + _ITEM_SENSITIVITY**2 * np.eye(count)
            + _SIZE_SENSITIVITY**2 * by_size,
            _ITEM_BUYING**2 * np.eye(count) + _SIZE_BUYING**2 * by_size,
            np.kron(promotion, np.eye(len(self.strengths))),
            _INTERACTION**2 * np.eye(len(self.strengths)),
            _AFFINITY**2 * np.eye(pairs),
        )
        mean = np.concatenate((shape, np.full(count, _LOG_SENSITIVITY[0]), rest))
        if self.shift is not None:
            mean += self.common() @ self.shift
        return mean, np.linalg.inv(covariance)


class Classes(NamedTuple):
    """Shoppers as rows of a logit, by store and class; a row buys by (value − price) / scale."""

    people: Floats
    values: Floats  # with one more axis, by item; −inf for an item that the store lacks
    scales: Floats


class _Kind(NamedTuple):
    share: float  # of today's sales
    buying: Floats  # by favourite item, as a column: the chance of buying at today's prices
    slopes: Floats  # by store and favourite item: the utility of a unit of money


class Shoppers:
    """The shoppers of some stores.

    Args:
        design: The category.
        parameters: As the design lays them out.
        levels: By store and item, the units sold at today's prices.
        keenness: By store, the logarithm of its shoppers' sensitivity over the usual one.
    """

    def __init__(
        self, design: Design, parameters: Floats, levels: Floats, keenness: Floats
    ) -> None:
        self.design, self.levels = design, levels
        shape, sensitivity, buying, effects, interactions, own_affinity = design.split(parameters)
        switching, regular, hunter, gap, share = shape
        count, self._shape = len(design.today), shape
        slopes = (
            np.exp(keenness[:, None] + sensitivity - _log_elasticity(shape, count)) / design.today
        )
        self._effects = effects.reshape(count, -1) / design.strengths
        self._interactions = interactions / design.strengths
        self._kinds = (
            _Kind(expit(share), expit(regular + buying)[:, None], slopes * np.exp(-gap)),
            _Kind(expit(-share), expit(hunter + buying)[:, None], slopes * np.exp(gap)),
        )
        affinity = -0.25 * (np.log(design.today[:, None] / design.today) / _PRICE_GAP) ** 2
        affinity[tuple(design.pairs)] += own_affinity
        for pair in design.twins:
            affinity[pair] += np.log(count)
        affinity = np.exp(affinity + affinity.T + switching) * (1 + np.exp(switching))
        np.fill_diagonal(affinity, 0)
        # Symmetric Sinkhorn scaling: each class then buys as much of another's favourite as that
        # class buys of its own, so that an item's sales equal its classes' purchases.
        loyal = mix = levels / np.maximum(levels.sum(axis=1, keepdims=True), 1e-300)
        for _ in range(_SCALING_STEPS):
            loyal = np.sqrt(loyal * mix / (1 + loyal @ affinity))
        odds = affinity * loyal[:, None, :] + np.eye(count)
        self._taste = odds / odds.sum(axis=2, keepdims=True)  # by store, favourite and item

    def classes(self) -> Classes:
        """The same shoppers as consumers with values in money."""
        parts = []
        for share, buying, slopes in self._kinds:
            with np.errstate(divide="ignore"):
                utility = np.log(self._taste * (buying / (1 - buying)))
            values = self.design.today + utility / slopes[..., None]
            parts.append((self.levels * (share / buying[:, 0]), values, 1 / slopes))
        return Classes(*(np.concatenate(part, axis=1) for part in zip(*parts, strict=True)))

    def lift(self, price: Floats, offered: Floats, promotions: Floats) -> Floats:
        """By store, period and item, the sales as a multiple of those at today's list."""
        shelf = self._shelf(price, offered, promotions)
        return np.asarray(sum(self._sources(kind, *shelf)[0].sum(axis=2) for kind in self._kinds))

    def slopes(self, price: Floats, offered: Floats, promotions: Floats) -> tuple[Any, Any]:
        """The lift, and with one more axis the derivative of its logarithm by each parameter.

        Single precision is enough for these, and quicker.
        """
        change, appeal = self._shelf(price, offered, promotions)
        count, (first, second) = price.shape[2], self.design.pairs
        own, taste = np.arange(count), self._taste[:, None].astype(_SINGLE)
        lifts, by_buying, by_slope = [], [], []
        by_utility, by_taste = np.zeros((2, *price.shape, count), _SINGLE)
        by_pair = np.zeros((*price.shape[:2], len(first), count), _SINGLE)
        for kind in self._kinds:
            source, chance = (part.astype(_SINGLE) for part in self._sources(kind, change, appeal))
            lifts.append(source.sum(axis=2))
            buys = chance.sum(axis=3, keepdims=True)
            by_buying.append(source * (kind.buying - buys))
            dearer = change[:, :, None] - chance @ change[..., None]
            by_slope.append(-kind.slopes[:, None, :, None] * source * dearer)
            by_utility -= chance.swapaxes(2, 3) @ source
            by_taste += source.swapaxes(2, 3) - taste * lifts[-1][..., None]
            drawn = chance - taste * buys
            by_taste[..., own, own] -= (source * drawn[..., own, own, None]).sum(axis=2)
            for a, b in ((first, second), (second, first)):
                by_pair -= source[:, :, a] * drawn[:, :, a, b, None]
        lift = lifts[0] + lifts[1]
        by_utility[..., own, own] += lift
        for a, b in ((first, second), (second, first)):
            by_pair[:, :, np.arange(len(a)), a] += by_taste[:, :, a, b]
        shape = (
            -by_taste[..., own, own],
            *(by_class.sum(axis=2) for by_class in by_buying),
            (by_slope[1] - by_slope[0]).sum(axis=2),
            lifts[0] * self._kinds[1].share - lifts[1] * self._kinds[0].share,
        )
        strengths = (promotions / self.design.strengths).astype(_SINGLE)
        by_effect = by_utility[:, :, :, None] * strengths[..., None]
        cuts = strengths * (-change / self.design.today)[..., None]
        # A complex step gives the derivatives of the slopes' divisor.
        nudged = self._shape[:, None] + 1e-20j * np.eye(len(shape))
        divided, by_slopes = _log_elasticity(nudged, count).imag * 1e20, by_slope[0] + by_slope[1]
        parts = (
            np.stack(shape, axis=2) - divided[:, None] * by_slopes.sum(axis=2, keepdims=True),
            by_slopes,
            by_buying[0] + by_buying[1],
            by_effect.reshape(*price.shape[:2], -1, count),
            cuts.swapaxes(2, 3) @ by_utility,
            by_pair,
        )
        found = np.concatenate(parts, axis=2, dtype=_SINGLE)
        found /= np.maximum(lift, 1e-30)[:, :, None]
        return lift, found.swapaxes(2, 3)

    def _shelf(self, price: Floats, offered: Floats, promotions: Floats) -> tuple[Floats, Floats]:
        """Each price's change from today's, and what promotions and stock do to an item's odds."""
        change = np.nan_to_num(price - self.design.today)
        boost = (promotions * self._effects).sum(axis=-1)
        boost -= promotions @ self._interactions * change / self.design.today
        return change, offered * np.exp(np.minimum(boost, _LARGEST_UTILITY))

    def _sources(self, kind: _Kind, change: Floats, appeal: Floats) -> tuple[Floats, Floats]:
        """By favourite and item: that class's part of the item's lift, and its chance of buying."""
        utility = np.minimum(-kind.slopes[:, None, :, None] * change[:, :, None], _LARGEST_UTILITY)
        odds = np.exp(utility) * appeal[:, :, None]
        chance = odds * (kind.buying * self._taste[:, None])
        total = 1 - kind.buying + chance.sum(axis=3, keepdims=True)
        source = odds * (kind.share * self._taste.swapaxes(1, 2)[:, None])
        return source / total, chance / total


def _log_elasticity(shape: Floats, count: int) -> Floats:
    """Roughly, the log elasticity of a typical item of sensitivity 1, under this shape.

    Slopes are divided by it. A sensitivity is then about the elasticity whatever the shape, which
    the prior needs, and which straightens the valleys that the fit must follow.
    """
    switching, regular, hunter, gap, share = np.exp(shape)
    own = 1 / count + (1 - 1 / count) / (1 + switching) ** 2
    regulars = share / gap * (1 - own * regular / (1 + regular))
    hunters = gap * (1 - own * hunter / (1 + hunter))
    return np.asarray(np.log((regulars + hunters) / (1 + share)))
