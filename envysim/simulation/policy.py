"""One way for the seller to act."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from envysim import size_limits
from envysim.checks import LARGEST_SIGMA, MOST_SAMPLES, check_number, check_whole
from envysim.errors import InputError, unknown
from envysim.pricing.registry import name_of
from envysim.wording import listed

__all__ = ["Policy"]

_HEDGE_KEYS = ("sigma", "samples", "effort")


@dataclass(frozen=True)
class Policy:
    """How the seller forms its belief, plans and prices.

    Attributes:
        name: What the records call it; by default the algorithm's name.
        algorithm: A name, or a function as `envysim.price` takes it. The default is "auto".
        options: The algorithm's options.
        prices: A price by item, posted in place of an algorithm's.
        quantities: Copies by item to go with `prices`; the seller chooses those left out.
        belief: A kind's name, a dict of `kind` and its settings, a `Belief` or a function. In
            a dict, `kind` may also be a subclass of `Belief` or a function.
        replan_every: The seller plans in round 1, and again after this many rounds.
        margin: The share by which every price is lowered.
        hedge: Whether to tune the plan on sampled markets, or a dict of `sigma`, `samples` and
            `effort`. By default only a learner, or a seller with an `envy_penalty`, hedges.
        envy_penalty: The money that a hedging seller gives up to have one envious consumer less.
        time_limit: Seconds for each plan. With one, results depend on the machine.
        follow: For some of the seller's items, another seller's item whose last price it copies.
        undercut: The amount of money by which a follower stays below that price.
        seller: A subclass of `SellerAgent` that acts for this policy alone.
        params: Free settings for a user's own agents, over those of the model.
        learner: A dict of `kind`, "q-learning" or "thompson", and its settings; or a class with
            the methods `post(lists, view)` and `observe(receipt, profit)`. It picks among the
            price lists that the seller's rules allow.
        markdown: In a season, the share off `prices`, or off today's list, from each period on.

    >>> Policy("careful", belief={"kind": "noisy", "sigma": 0.05}, hedge=True).name
    'careful'
    """

    name: str = ""
    algorithm: str | Callable[..., Any] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    prices: Mapping[str, Any] | None = None
    quantities: Mapping[str, int] = field(default_factory=dict)
    belief: Any = "perfect"
    replan_every: int = 1
    margin: float = 0.0
    hedge: bool | Mapping[str, Any] | None = None
    envy_penalty: float = 0.0
    time_limit: float | None = None
    follow: Mapping[str, str] | None = None
    undercut: float = 0.0
    seller: Any = None
    params: Mapping[str, Any] = field(default_factory=dict)
    learner: Any = None
    markdown: Mapping[Any, float] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"name is {self.name!r}. Give text, and the rest by keyword.")
        if not self.name:
            name = name_of(self.algorithm or "auto") if self.prices is None else "price-list"
            name = name if self.learner is None else "learner"
            name = name if self.markdown is None else "markdown"
            object.__setattr__(self, "name", name if self.follow is None else "follow")
        check_whole("replan_every", self.replan_every, 1)
        check_number("margin", self.margin, 0, 1)
        check_number("envy_penalty", self.envy_penalty, 0, size_limits.AMOUNT)
        if self.time_limit is not None:
            check_number("time_limit", self.time_limit, 0.001)
        if self.prices is not None and (self.algorithm is not None or self.options):
            raise InputError("prices takes the place of an algorithm. Give one or the other.")
        if self.prices is None and self.quantities:
            raise InputError("quantities goes with prices. Give prices too.")
        if self.envy_penalty and self.hedge is False:
            raise InputError("envy_penalty works through hedging. Set hedge = true.")
        if self.prices is not None and (self.hedge not in (None, False) or self.envy_penalty):
            raise InputError("hedging would change the listed prices. Give prices or hedge.")
        if not isinstance(self.params, Mapping):
            raise InputError(f"params is {self.params!r}. Give a dict by name.")
        self._check_hedge()
        self._check_follow()
        self._check_learner()
        self._check_markdown()

    def _check_markdown(self) -> None:
        if self.markdown is None:
            return
        if not (
            isinstance(self.markdown, Mapping) and all(str(p).isdecimal() for p in self.markdown)
        ):
            raise InputError(
                "markdown gives the share off by period, as in { 7 = 0.25, 11 = 0.5 }."
            )
        for period, share in self.markdown.items():
            check_number(f"markdown.{period}", share, 0, 1)
        if self.algorithm or self.follow or self.learner is not None:
            raise InputError("markdown sets the prices. Leave out algorithm, follow and learner.")

    def _check_learner(self) -> None:
        if self.learner is None:
            return
        others = ("algorithm", "options", "prices", "margin", "hedge", "envy_penalty", "follow")
        given = [key for key in (*others, "time_limit") if getattr(self, key)]
        given += ["replan_every"] * (self.replan_every > 1)
        given += ["belief"] * (self.belief not in ("perfect", {"kind": "perfect"}))
        if given:
            raise InputError("learner sets the prices.", remedy=f"Leave out {listed(given)}.")

    def _check_follow(self) -> None:
        check_number("undercut", self.undercut, -size_limits.AMOUNT, size_limits.AMOUNT)
        if self.follow is None:
            if self.undercut:
                raise InputError("undercut goes with follow. Say which items to follow.")
        elif not isinstance(self.follow, Mapping) or not self.follow:
            raise InputError('follow names whom each item follows: { "own item" = "their item" }.')
        elif (
            self.algorithm
            or self.options
            or self.hedge
            or self.envy_penalty
            or self.prices is not None
        ):
            raise InputError("follow sets the prices. Leave out algorithm, prices and hedging.")

    def _check_hedge(self) -> None:
        if self.hedge is None or isinstance(self.hedge, bool):
            return
        if not isinstance(self.hedge, Mapping):
            raise InputError(f"hedge is {self.hedge!r}. Give true, false or {{ sigma = 0.05 }}.")
        for key in self.hedge:
            if key not in _HEDGE_KEYS:
                raise unknown("key", key, _HEDGE_KEYS, "hedge")
        check_number("hedge.sigma", self.hedge.get("sigma", 0), 0, LARGEST_SIGMA)
        check_whole("hedge.samples", self.hedge.get("samples", 1), 1, MOST_SAMPLES)
        check_number("hedge.effort", self.hedge.get("effort", 1), 0, 1000)
