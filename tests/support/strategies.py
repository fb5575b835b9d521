"""Hypothesis strategies for markets small enough for `brute`."""

from dataclasses import dataclass

from hypothesis import strategies as st

from envysim.market.constraints import Custom, Exclusion, Group, Resource, Variety
from envysim.market.market import Market
from envysim.market.matroids import Graphic, Machine, Machines

LINEAR = ("resource", "group", "setup", "variety", "exclusion")
MATROIDS = ("group", "machines", "graphic", "matroid")
BUILT_IN = (*LINEAR, "machines", "graphic")
EVERY_KIND = (*BUILT_IN, "matroid", "rule")


@dataclass(frozen=True)
class SquaresAtMost:
    """A rule that is closed downwards, but neither linear nor a matroid."""

    weights: dict
    limit: int

    def __call__(self, production):
        return sum(w * production[item] ** 2 for item, w in self.weights.items()) <= self.limit


@dataclass(frozen=True)
class IndependentBits:
    """A binary matroid: each copy of these items is a vector of bits, and none is redundant."""

    vectors: dict

    def __call__(self, production):
        span = {0}
        for item, vector in self.vectors.items():
            for _ in range(production[item]):
                if vector in span:
                    return False
                span |= {vector ^ other for other in span}
        return True


@st.composite
def constraints(draw, items, kinds=EVERY_KIND, name="c"):
    """One constraint on these items, of one of these kinds."""
    subsets = st.lists(st.sampled_from(items), min_size=min(2, len(items)), unique=True)

    def per_item(amounts):
        return {item: draw(amounts) for item in draw(subsets)}

    uses, limits = st.sampled_from([1, 2, 3, 5, 0.5, 0]), st.sampled_from([4, 6, 3, 9, 2.5, 1, 0])
    match draw(st.sampled_from(kinds)):
        case "resource":
            return Resource(name, draw(limits), per_item(uses))
        case "setup":
            return Resource(name, draw(limits), per_item(uses), per_item(uses))
        case "group":
            return Group(name, draw(st.sampled_from([2, 1, 3, 4, 0])), draw(subsets))
        case "variety":
            return Variety(name, draw(st.sampled_from([1, 2, 0])), draw(st.none() | subsets))
        case "exclusion":
            return Exclusion(name, draw(subsets))
        case "machines":
            slots = draw(st.lists(st.sampled_from([1, 2, 3, 0]), min_size=1, max_size=3))
            some = st.lists(st.sampled_from(items), min_size=1, unique=True)
            return Machines(name, [Machine(f"m{k}", s, draw(some)) for k, s in enumerate(slots)])
        case "graphic":
            ends = st.sampled_from(["ab", "bc", "ca", "cd", "da", "aa"]).map(tuple)
            return Graphic(name, per_item(ends))
        case "matroid":
            return Custom(name, IndependentBits(per_item(st.integers(1, 7))), matroid=True)
        case "rule":
            rule = SquaresAtMost(per_item(st.integers(1, 3)), draw(st.integers(1, 12)))
            return Custom(name, rule)
        case other:
            raise ValueError(other)


@st.composite
def markets(
    draw,
    *,
    max_rows=5,
    max_items=4,
    kinds=EVERY_KIND,
    min_constraints=0,
    max_constraints=3,
    caps=True,
    costs=True,
    counts=True,
    top=None,
):
    """A small market, often full of ties. Values and costs are whole, and at most `top`.

    `kinds=()` leaves caps as the only limit. There are at most `max_rows + 3` people.
    """
    rows = draw(st.sampled_from([*range(max_rows, 0, -1)]))
    size = draw(st.sampled_from([*range(max_items, 0, -1)]))
    items = [chr(ord("a") + number) for number in range(size)]
    top = top or draw(st.sampled_from([3, 10, 100]))
    amounts = st.integers(1, top) | st.integers(0, top) | st.just(0)
    values = [[draw(amounts) for _ in items] for _ in range(rows)]
    terms = {}
    if caps and draw(st.booleans()):
        terms["caps"] = [draw(st.sampled_from([1, 2, None, 3, 0])) for _ in items]
    if costs and draw(st.integers(0, 3)) == 3:
        terms["costs"] = [draw(st.integers(0, top // 2)) for _ in items]
    if counts:
        extra = draw(st.lists(st.integers(0, rows - 1), max_size=3))
        terms["counts"] = [1 + extra.count(row) for row in range(rows)]
    if kinds:
        number = draw(st.integers(min_constraints, max_constraints))
        terms["constraints"] = [draw(constraints(items, kinds, f"c{k}")) for k in range(number)]
    return Market.from_array(values, items=items, **terms)
