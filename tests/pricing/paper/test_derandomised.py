"""What the derandomised forms rest on, at sizes where their guarantees have room to fail."""

from itertools import combinations

import numpy as np
import pytest

from envysim import clock, ud_bss, ud_c
from envysim.errors import InputError
from envysim.market.generators import generate
from envysim.pricing.paper.sample_space import sample_loss, samples
from envysim.pricing.paper.ud_bf_det import _colours
from envysim.pricing.paper.ud_bss_det import _keep_or_drop
from envysim.pricing.pipeline import price


@pytest.mark.parametrize(
    ("size", "k", "prime", "total"),
    [(1, 2, 2, 2), (9, 2, 2, 30), (10, 3, 5, 30), (8, 4, 7, 56), (7, 5, 7, 7)],
)
def test_each_index_is_alone_in_enough_samples(size, k, prime, total):
    drawn = [set(sample.tolist()) for sample in samples(size, k)]
    assert len(drawn) <= total <= 2 * prime * size
    assert sample_loss(k) == prime**2 / (prime - k + 1)
    for wanted in combinations(range(size), min(k, size)):
        for index in wanted:
            alone = sum(sample & set(wanted) == {index} for sample in drawn)
            assert alone * sample_loss(k) >= total


def test_the_loss_is_the_least_of_any_prime():
    primes = [n for n in range(2, 500) if all(n % d for d in range(2, n))]
    for k in range(2, 100):
        assert sample_loss(k) == min(r * r / (r - k + 1) for r in primes if r >= k)
        assert sample_loss(k) <= 4.5 * (k - 1)


def test_with_k_of_one_everything_is_taken():
    assert [sample.tolist() for sample in samples(3, 1)] == [[0, 1, 2]]
    assert sample_loss(1) == 1


@pytest.mark.parametrize("seed", range(10))
def test_items_are_fixed_by_their_conditional_expectations(seed):
    people = generate("popularity", 30, 9, interests=3, seed=seed).margins
    values = np.zeros((people.n_rows, people.n_items))
    values[people.row, people.item] = people.value
    planned = np.random.default_rng(seed).integers(0, people.demand + 1)
    buyers = [
        np.argsort(-column, kind="stable")[:x] for column, x in zip(values.T, planned, strict=True)
    ]

    def sales(q):
        others = [
            np.delete(1 - q * (values[who] > 0), j, 1).prod(1) for j, who in enumerate(buyers)
        ]
        return q * [chances.sum() for chances in others]

    prices = np.array([values[who[-1], j] if len(who) else 0 for j, who in enumerate(buyers)])
    chance = np.where(planned > 0, 1 / people.set_size, 0)
    for item in np.flatnonzero(planned):
        dropped, kept = (np.where(np.arange(9) == item, choice, chance) for choice in (0, 1))
        chance = kept if prices @ sales(kept) > prices @ sales(dropped) else dropped
    assert _keep_or_drop(people, planned, 1 / people.set_size).tolist() == sales(chance).tolist()


@pytest.mark.parametrize("f", [1, 2, 3, 8])
@pytest.mark.parametrize("seed", range(3))
def test_colouring_needs_at_most_2f_minus_1_colours(f, seed):
    people = generate("bounded-frequency", 80, 120, f=f, seed=seed).margins
    rows = np.flatnonzero(people.best_value)
    buyers = people.take(rows, np.ones_like(rows))
    pick = np.random.default_rng(seed).integers(buyers.row_start[:-1], buyers.row_start[1:])
    held = buyers.item[pick]
    colour = _colours(buyers, held)
    assert 0 <= colour.min() <= colour.max() < 2 * f - 1
    for row, item in zip(buyers.row, buyers.item, strict=True):
        assert set(np.flatnonzero((held == item) & (colour == colour[row]))) <= {row}


@pytest.mark.parametrize("algorithm", ["ud-bss-det", "ud-bf-det"])
def test_an_unfinished_sample_space_gives_no_guarantee(algorithm):
    market = generate("bounded-set", 12, 6, k=2)
    with clock.within(0):
        plan = price(market, algorithm, method="sample-space")
    assert plan.guarantee is None
    assert "time limit" in plan.notes[0]


@pytest.mark.parametrize(
    ("function", "options"),
    [(ud_bss, {"trials": 0}), (ud_c, {"scan": "all"}), (ud_c, {"epsilon": -1})],
)
def test_options_are_checked_in_a_direct_call_too(function, options):
    with pytest.raises(InputError, match=next(iter(options))):
        function(generate("bounded-set", 4, 3, k=2), **options)
