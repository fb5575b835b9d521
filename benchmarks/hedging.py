"""What a seller keeps of the fully informed revenue when each value is off by about 5%.

python benchmarks/hedging.py [MARKET.toml] [--replications 20] [--penalty AMOUNT]

Without a file it uses a generated market. Each replication draws its own errors, which the three
sellers share. The default envy penalty is half of the fully informed seller's mean price.
"""

import argparse
import sys

import numpy as np
from measuring import verdict

import envysim
from envysim.pricing.estimates import half_width

SIGMA, ROUNDS = 0.05, 20
HEDGED_KEEPS, HEDGE_GAINS, CAREFUL_KEEPS, CAREFUL_ENVY = 91, 3, 88, 1.5


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("market", nargs="?")
    parser.add_argument("--replications", type=int, default=20)
    parser.add_argument("--penalty", type=float)
    given = parser.parse_args()
    if given.market:
        market = envysim.load_market(given.market)
    else:
        market = envysim.generate("retail", 300, 30, interests=5, resources=3)
    informed = envysim.price(market, "auto")
    penalty = given.penalty or round(informed.revenue / informed.copies.sum() / 2, 2)
    print(f"{market}: fully informed revenue {informed.revenue:,.2f}, envy penalty {penalty}")

    noisy = {"kind": "noisy", "sigma": SIGMA}
    policies = (
        envysim.Policy("unhedged", belief=noisy),
        envysim.Policy("hedged", belief=noisy, hedge=True),
        envysim.Policy("with a penalty", belief=noisy, hedge=True, envy_penalty=penalty),
    )
    found = np.zeros((given.replications, len(policies), 3))
    for replication, lines in enumerate(found, 1):
        for policy, line in zip(policies, lines, strict=True):
            rounds = (
                envysim.MarketModel(
                    market, policy, rounds=ROUNDS, replication=replication, welfare_share=False
                )
                .run()
                .rounds
            )
            shares = rounds[["revenue", "planned_revenue"]].mean() / informed.revenue
            line[:] = 100 * np.array([*shares, rounds.envy_share.mean()])
    means, errors = found.mean(axis=0), half_width(found.std(axis=0, ddof=1), len(found))
    for policy, (keeps, expects, envious), error in zip(policies, means, errors[:, 0], strict=True):
        print(
            f"  {policy.name:15} keeps {keeps:.2f}% ± {error:.2f} (it expects {expects:.2f}%), "
            f"{envious:.2f}% envious"
        )

    (plain, hedged, careful), envious = means[:, 0], means[2, 2]
    checks = [
        verdict(hedged >= HEDGED_KEEPS, f"hedging keeps {hedged:.2f}% (target {HEDGED_KEEPS}%)"),
        verdict(
            hedged - plain >= HEDGE_GAINS,
            f"hedging gains {hedged - plain:.2f} points (target {HEDGE_GAINS})",
        ),
        verdict(
            careful >= CAREFUL_KEEPS and envious <= CAREFUL_ENVY,
            f"with a penalty it keeps {careful:.2f}% with {envious:.2f}% envious "
            f"(targets {CAREFUL_KEEPS}% and {CAREFUL_ENVY}%)",
        ),
    ]
    return all(checks)


if __name__ == "__main__":
    sys.exit(not main())
