import numpy as np
import pytest
from scipy.sparse import csr_array

from envysim import Graphic, Group, InputError, Machine, Machines, Market


def test_sparse_entries_in_the_same_place_add_up_and_the_array_is_left_alone():
    values = csr_array(([3.0, 4.0], [0, 0], [0, 2]), shape=(1, 1))
    assert Market.from_array(values).to_frame()["value"].tolist() == [7]
    assert values.data.tolist() == [3, 4]


def test_a_masked_cell_means_no_interest():
    market = Market.from_array(np.ma.array([[1, 2]], mask=[[False, True]]))
    assert market.values.toarray().tolist() == [[1, 0]]


def test_one_amount_or_one_constraint_needs_no_list():
    group = Group("shelf", 1, ["1"])
    market = Market.from_array([[1, 2]], caps=np.array(3), constraints=group)
    assert (market.caps, market.constraints) == ({"1": 3, "2": 3}, (group,))
    assert Market.from_array([[1]], constraints=None).constraints == ()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Market.from_array([[10**400]]), "too large"),
        (lambda: Market.from_array([[1], [2]], counts=[[1], [1, 2]]), "is not a number"),
        (lambda: Market.from_array([[1, 2]], items=2), "names must be a list"),
        (lambda: Market.from_array([[1, 2]], caps={2, 1}), "a set has no order"),
        (lambda: Market.from_array([[1]]).replace(matroid=True), "Give the two together"),
        (lambda: Market.from_array([[1]], is_feasible=bool, matroid="no"), "True or False"),
        (lambda: Graphic("roads", {"1": ([1], [2])}), "needs two nodes"),
        (lambda: Machines("floor", Machine("press", 1, ["1"])), "a list of Machine"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
