"""The four questions to an oracle, each with the matching problem that `brute` solves for it."""

import numpy as np
from hypothesis import strategies as st
from scipy.sparse import csr_array

from envysim.oracles.interface import QUESTIONS
from tests.support import brute


@st.composite
def questions(draw, markets, names=QUESTIONS):
    """A market, a question's name, its further arguments, and its `wants` for `brute`."""
    market, name = draw(markets), draw(st.sampled_from(names))
    size, weights = len(market.items), st.sampled_from([4, 1, 7, 0, 2, 3, 9])
    if name == "max_weight":
        lists = [draw(st.lists(weights, max_size=3)) for _ in range(size)]
        wants = [{item: w} for item, copies in enumerate(lists) for w in copies if w]
        return market, name, ([np.array(copies, dtype=np.int64) for copies in lists],), wants
    if name == "max_weight_in_partition":
        weight = [draw(weights) for _ in range(size)]
        parts = [draw(st.integers(0, size - 1)) for _ in range(size)]
        wants = [
            {item: w for item, w in enumerate(weight) if w and parts[item] == part}
            for part in set(parts)
        ]
        return market, name, (np.array(weight), np.array(parts)), wants
    if name == "max_size_in_transversal":
        cells = market.values.toarray()
        rows = np.repeat(cells, market.counts, axis=0)
        wants = [dict.fromkeys(np.flatnonzero(row).tolist(), 1) for row in rows]
        return market, name, (csr_array(cells),), wants
    return market, name, (), brute.people(market)
