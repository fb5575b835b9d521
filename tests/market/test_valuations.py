import numpy as np
import pytest

from envysim.market.valuations import Valuations


@pytest.mark.parametrize("top", [4, 10**17])
def test_pairs_by_item_fall_in_value_and_keep_their_order_in_a_tie(top):
    row, item = np.divmod(np.arange(600), 20)
    value = np.random.default_rng(0).integers(0, top, 600)
    table = Valuations.from_pairs(row, item, value, np.ones(30), 20)
    expected = sorted(range(table.n_pairs), key=lambda pair: (table.item[pair], -table.value[pair]))
    assert table.by_item.tolist() == expected
