"""What a fit to a sample costs in time, and whether its forecast holds on other people.

python benchmarks/samples.py [MARKET.toml] [--respondents 300] [--splits 5]

Without a file it uses a generated market. Each split prices a random sample of the rows for the
whole population, and plays the plan against the other rows.
"""

import argparse
import sys

import numpy as np
from measuring import timed, verdict

import envysim
from envysim.demand.choices import Rows
from envysim.demand.forecasts import Posting, outcomes
from envysim.demand.sample import Respondents
from envysim.pricing.postings import market_of

MOST_TIME, MOST_ERROR, COVERAGE = 10, 5, (80, 97)


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("market", nargs="?")
    parser.add_argument("--respondents", type=int, default=300)
    parser.add_argument("--splits", type=int, default=5)
    given = parser.parse_args()
    if given.market:
        market = envysim.load_market(given.market)
    else:
        market = envysim.generate("retail", 3000, 30, interests=5, resources=2)
    rows, rng = Rows.of(market), np.random.default_rng(0)
    small = market_of(market, rows.take(np.arange(20)))
    for compiled in (small, small.replace(sample=True)):
        envysim.price(compiled, effort=0.01)
    plain_time, informed = timed(lambda: envysim.price(market))

    found = []
    for _ in range(given.splits):
        seen, others = map(
            rows.take, np.split(rng.permutation(len(rows.people)), [given.respondents])
        )
        table = market_of(market, seen)
        seconds, plan = timed(lambda table=table: envysim.price(table.replace(sample=True)))
        as_true = envysim.price(table, bound=False)
        offers = [Posting.of(plan), Posting.of(as_true)]
        crowd, told = Respondents(others, None), plan.forecast
        days, naive = (one.profit for one in outcomes(market, crowd, offers, rng, exact=True))
        shares = (
            np.array([days.mean(), told.profit, naive.mean(), as_true.profit]) / informed.profit
        )
        covered = np.mean((told.profit_low <= days) & (days <= told.profit_high))
        found.append((*100 * shares, 100 * covered, seconds / plain_time))
    earned, promised, naive, boasted, covered, ratio = np.mean(found, axis=0)
    checks = [
        verdict(
            earned > naive,
            f"a sample's plan earns {earned:.1f}%; taken as true, it promises {boasted:.1f}% and "
            f"earns {naive:.1f}%",
        ),
        verdict(abs(promised - earned) <= MOST_ERROR, f"it promises {promised:.1f}%"),
        verdict(COVERAGE[0] <= covered <= COVERAGE[1], f"its range holds {covered:.0f}% of rounds"),
        verdict(ratio <= MOST_TIME, f"it takes {ratio:.1f} times as long as auto on all the rows"),
    ]
    return all(checks)


if __name__ == "__main__":
    sys.exit(not main())
