"""Every form in which a constraint describes itself agrees with its own `breach`."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from envysim import Machine, Machines, Market, Resource, Variety
from envysim.market.compiled import misfits, structures_of
from envysim.oracles.program import Program
from envysim.oracles.supply_rows import add_supply
from tests.support.strategies import constraints

ITEMS = list("abcd")
productions = st.lists(st.integers(0, 3), min_size=4, max_size=4).map(np.array)


def supply_of(*rules):
    return Market.from_array([[1] * 4], items=ITEMS, counts=[9], constraints=rules).supply


def structured(name):
    return constraints(ITEMS, ("machines", "graphic"), name)


@settings(max_examples=60)
@given(structured("one"), structured("other"), st.lists(productions, min_size=1, max_size=6))
def test_the_compiled_form_is_exact_from_one_production_to_the_next(one, other, several):
    supply = supply_of(one, other)
    structures = structures_of(supply)
    for copies in several:
        assert (misfits(structures, copies) == 0) == supply.allows(copies)


@settings(max_examples=40)
@given(structured("one"), productions)
def test_the_rows_are_exact_and_the_pools_a_relaxation(rule, copies):
    supply, program = supply_of(rule), Program()
    add_supply(program, supply, program.add_columns(np.zeros(4), lower=copies, upper=copies))
    assert (program.solve().values is not None) == supply.allows(copies)
    pools = rule.pools(supply.index)
    machines = [
        Machine(str(pool), size, [ITEMS[item] for item in pools.item[pools.pool == pool]])
        for pool, size in enumerate(pools.size)
    ]
    fits = supply_of(Machines("pools", machines)).allows(copies)
    assert fits == supply.allows(copies) if pools.is_exact else fits >= supply.allows(copies)


def test_millions_of_copies_are_placed_at_once_and_the_rest_counted():
    line = Machines("line", [Machine("p", 10**8, ["a", "b"]), Machine("q", 10**8, ["a"])])
    structures = structures_of(supply_of(line))
    assert misfits(structures, np.array([10**8, 10**8, 5, 0])) == 0
    assert misfits(structures, np.array([10**8 + 7, 10**8, 0, 0])) == 7


def test_each_named_limit_can_be_changed():
    line = Machines("line", [Machine("p", 6, ["a"]), Machine("q", 8, ["b"])])
    for rule, total in (line, 7), (Resource("oven", 5, {"a": 1}), 2.5), (Variety("menu", 4), 2):
        halved = rule.with_limits(lambda name, amount: amount // 2)
        assert halved.total_use({"a": 1, "b": 0}) == (1, total)
    assert line.limits() == ["p", "q"]
