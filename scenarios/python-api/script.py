"""Price a market, hedge the plan, and simulate it with your own consumers and algorithm."""

from pathlib import Path

import numpy as np

import envysim

SCENARIO = Path(__file__).with_name("scenario.toml")


class LoyalConsumer(envysim.ConsumerAgent):
    """Likes the item that it bought last a little more, by `params.loyalty`."""

    habit: str | None = None

    def utilities(self, offer: envysim.Offer) -> dict[str, float]:
        utilities = super().utilities(offer)
        if self.habit in utilities:
            utilities[self.habit] += self.model.params["loyalty"]
        return utilities

    def step(self) -> None:
        super().step()
        self.habit = self.purchase or self.habit


def even_split(market: envysim.Market, rng: np.random.Generator) -> dict[str, int]:
    """Make equally many of everything. envysim finds the best envy-free prices for that."""
    copies = 0
    while copies < market.population and market.is_feasible([copies + 1] * len(market.items)):
        copies += 1
    return dict.fromkeys(market.items, copies)


def with_a_habit(model: envysim.MarketModel) -> int:
    """A reporter: a column of its own in the results."""
    return sum(consumer.habit is not None for consumer in model.consumers)


def main() -> None:
    market = envysim.load_market(SCENARIO)
    plan = envysim.price(market)
    print(f"Make {plan.production} at {plan.prices}, for a profit of {plan.profit:.2f}.")
    print(f"Envy-free and within the limits: {envysim.audit(market, plan).ok}")

    hedged = envysim.hedge(market, sigma=0.05, samples=100)
    print(f"If values are off by 5%, charge {hedged.prices}.")
    print(f"Then expect a revenue of {hedged.expected_revenue:.2f}.\n")

    scenario = envysim.load_scenario(SCENARIO, {"policies.even.algorithm": "even-split"})
    results = envysim.run(
        scenario,
        consumer=LoyalConsumer,
        algorithms={"even-split": even_split},
        reporters={"with_a_habit": with_a_habit},
    )
    print(results.summary[["policy", "profit", "envy_violations", "with_a_habit"]].round(2))


if __name__ == "__main__":
    main()
