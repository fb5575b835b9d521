"""What an oracle is asked, and what it answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from scipy.sparse import csr_array

from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.oracles.program import Floats

__all__ = ["QUESTIONS", "Answer", "Oracle"]

QUESTIONS = ("max_weight", "max_weight_in_partition", "max_size_in_transversal", "max_welfare")


@dataclass(frozen=True, eq=False)
class Answer:
    """A feasible production, and what is proved about it.

    Attributes:
        copies: The copies of each item, in item order.
        alpha: No feasible production weighs more than α times as much; None if unproved.
        bound: No feasible production weighs more than this; None if unproved.
        name: The method that found the production.
        weight: What the production weighs, at least. Welfare is in millionths of a money unit.
        duals: Where the method has them, the weight that one more millionth of each linear
            constraint's limit would add in the relaxation. For welfare, that is money per unit.
    """

    copies: Ints
    alpha: float | None = None
    bound: int | None = None
    name: str = "custom"
    weight: int = 0
    duals: Floats | None = None

    def is_within(self, factor: float) -> bool:
        """Whether the bound is at most this many times the weight."""
        return self.bound is not None and self.bound - self.weight <= (factor - 1) * self.weight


class Oracle:
    """Finds heavy productions within a market's supply limits. Subclass it to bring your own.

    Override any of the four questions and pass an instance as the market's `oracle=`; built-in
    oracles answer the rest. Return a production, as a dict by item or a list in item order, or
    an `Answer` if α differs from call to call. Every answer is checked for feasibility.

    Attributes:
        name: How plans refer to the oracle; by default, its class's name.
        alpha: The factor that the oracle is proved to reach, for each question by name. A factor
            for one question is not a factor for another. Without one, a plan has no guarantee.

    >>> class OneLoaf(Oracle):
    ...     alpha = {"max_welfare": 1.0}
    ...     def max_welfare(self, market):
    ...         return {"loaf": 1}
    >>> from envysim.oracles import oracle_for
    >>> market = Market.from_array([[3], [2]], items=["loaf"], caps=1, oracle=OneLoaf())
    >>> answer = oracle_for(market).max_welfare(market)
    >>> answer.name, answer.alpha
    ('OneLoaf', 1.0)
    """

    name: str = ""
    alpha: Mapping[str, float | None] = MappingProxyType({})

    def max_weight(self, market: Market, weights: Sequence[Ints]) -> Any:
        """The heaviest feasible set of copies.

        `weights[j]` holds a whole weight for each copy of item j that may be chosen. Making
        x copies of the item counts its x largest weights.
        """
        raise NotImplementedError

    def max_weight_in_partition(self, market: Market, weights: Ints, parts: Ints) -> Any:
        """The heaviest feasible set with at most one copy from each part.

        Item j has the whole weight `weights[j]`, and lies in the part numbered `parts[j]`.
        """
        raise NotImplementedError

    def max_size_in_transversal(self, market: Market, wants: csr_array) -> Any:
        """The largest feasible set of copies that can each go to a different person.

        `wants[row, j]` is positive if each of that row's `market.counts[row]` people would take
        item j. How large the entry is does not count, but may break ties.
        """
        raise NotImplementedError

    def max_welfare(self, market: Market) -> Any:
        """The feasible production whose best matching has the most value less cost."""
        raise NotImplementedError
