"""What a seller who starts knowing only the range of values earns in rounds 81 to 100.

python benchmarks/learning.py [MARKET.toml] [--replications 20]

Without a file it uses a generated market. The market is held still. Beside the learner stands
the best single price, which a seller with perfect knowledge chooses and never changes.
"""

import argparse
import sys

import numpy as np
from measuring import verdict

import envysim
from envysim.pricing.estimates import half_width

ROUNDS, STRETCH, TARGET = 100, 20, 85


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("market", nargs="?")
    parser.add_argument("--replications", type=int, default=20)
    given = parser.parse_args()
    if given.market:
        market = envysim.load_market(given.market)
    else:
        market = envysim.generate("retail", 300, 30, interests=5, resources=3)
    informed = envysim.price(market, "auto").revenue
    print(f"{market}: fully informed revenue {informed:,.2f}; shares by {STRETCH} rounds")

    last = {}
    for policy in (
        envysim.Policy("learner", belief="learning"),
        envysim.Policy("single price", algorithm="single-price"),
    ):
        shares = np.zeros((given.replications, ROUNDS // STRETCH))
        for replication, line in enumerate(shares, 1):
            rounds = (
                envysim.MarketModel(
                    market, policy, rounds=ROUNDS, replication=replication, welfare_share=False
                )
                .run()
                .rounds
            )
            line[:] = 100 * rounds.revenue.to_numpy().reshape(-1, STRETCH).mean(axis=1) / informed
        last[policy.name] = shares[:, -1].mean()
        error = half_width(shares[:, -1].std(ddof=1), len(shares))
        course = "  ".join(f"{share:.1f}%" for share in shares.mean(axis=0))
        print(f"  {policy.name:13} {course} ± {error:.1f}", flush=True)
    return verdict(
        last["learner"] >= TARGET,
        f"the learner earns {last['learner']:.1f}% in the last {STRETCH} rounds (target {TARGET}%)"
        f"; the best single price earns {last['single price']:.1f}%",
    )


if __name__ == "__main__":
    sys.exit(not main())
