"""MaxWEQ against its literal definition, at 1,000 consumers, 100 items and 5 copies of each.

python benchmarks/max_weq.py
"""

import sys

import numpy as np
from measuring import timed, verdict
from scipy.optimize import linear_sum_assignment

import envysim

CONSUMERS, ITEMS, COPIES = 1_000, 100, 5
TIMES_FASTER = 500


def best_weight(values: np.ndarray, copies: np.ndarray) -> float:
    expanded = np.repeat(values, copies, axis=1)
    return expanded[linear_sum_assignment(expanded, maximize=True)].sum()


def literal_prices(values: np.ndarray, copies: np.ndarray) -> list[float]:
    whole = best_weight(values, copies)
    return [whole - best_weight(values, copies - one) for one in np.eye(ITEMS, dtype=int)]


def compare(name: str, values: np.ndarray) -> bool:
    copies = np.full(ITEMS, COPIES)
    # A fresh market for each run, so that none profits from what another has sorted.
    markets = iter([envysim.Market.from_array(values) for _ in range(20)])
    ours, plan = timed(lambda: envysim.max_weq(next(markets), copies, reprice=False), 20)
    single, _ = timed(lambda: best_weight(values, copies), 10)
    literal, prices = timed(lambda: literal_prices(values, copies))
    print(f"{name}: MaxWEQ {ours * 1e3:.2f} ms, one matching {single * 1e3:.1f} ms, ", end="")
    print(f"the definition {literal:.2f} s")
    return all(
        [
            verdict(np.allclose(list(plan.prices.values()), prices), "the same prices"),
            verdict(literal >= TIMES_FASTER * ours, f"{literal / ours:,.0f} × the definition"),
            verdict(single > ours, f"{single / ours:.1f} × one linear_sum_assignment"),
        ]
    )


def main() -> int:
    rng = np.random.default_rng(0)
    dense = rng.integers(1, 10_000, (CONSUMERS, ITEMS)) / 100
    retail = envysim.generate("retail", CONSUMERS, ITEMS, interests=5).values.toarray()
    return int(not all([compare("5 interests each", retail), compare("all items wanted", dense)]))


if __name__ == "__main__":
    sys.exit(main())
