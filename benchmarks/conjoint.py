"""The hierarchical logit: prediction, speed, honest intervals, and the lines that it leads to.

    python benchmarks/conjoint.py truth offers
    python benchmarks/conjoint.py scaling
    python benchmarks/conjoint.py prediction --camera camera-choices.csv
    python benchmarks/conjoint.py speed --camera camera-choices.csv --rscript Rscript
    python benchmarks/conjoint.py line --camera camera-choices.csv

The camera study (Allenby, Brazell, Howell and Rossi, 2014) is `data(camera)` in the R package
bayesm. Write it with a row per alternative and the columns respondent, task, alt, chosen, and
the ten of its design matrix. `speed` needs R with bayesm.
"""

import argparse
import itertools
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import timed, verdict
from scipy.optimize import minimize
from scipy.stats import lognorm

import envysim

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.support import studies

FEATURES = ["pixels", "zoom", "video", "swivel", "wifi"]
BAYESM = """
suppressMessages(library(bayesm))
rows <- read.csv(commandArgs(TRUE)[1])
people <- lapply(split(rows, rows$respondent),
                 function(own) list(y = own$alt[own$chosen == 1], X = as.matrix(own[, -(1:4)])))
spent <- system.time(invisible(capture.output(fit <- rhierMnlRwMixture(
  Data = list(p = 5, lgtdata = people), Prior = list(ncomp = 1),
  Mcmc = list(R = 20000, keep = 20, nprint = 0)))))
cat(spent[["user.self"]] + spent[["sys.self"]])
"""
CAMERAS = """
[market]
variety = 3
population = 10000
made_to_order = true
competitors.sony.prices = {{ sony = 199 }}
competitors.nikon.prices = {{ nikon = 149 }}

[market.conjoint]
choices = {path}
price_unit = 100
products.sony = {{ sony = 1, pixels = 1, zoom = 1, wifi = 1 }}
products.nikon = {{ nikon = 1, video = 1, zoom = 1 }}
designs.levels = {{ canon = 1, {levels} }}
designs.base_cost = 50
designs.costs = {{ pixels = 25, zoom = 25, video = 15, swivel = 15, wifi = 10 }}
"""


def chain_seconds(choices: object, draws: int = 20_000) -> float:
    """The CPU time of one chain, with reading the table but without compiling."""
    envysim.estimate(choices, draws=100, chains=1, holdout=0)
    begun = time.process_time()
    envysim.estimate(choices, draws=draws, chains=1, holdout=0)
    return time.process_time() - begun


def prediction(given: argparse.Namespace) -> bool:
    rows = pd.read_csv(given.camera)
    trial = envysim.estimate(rows, chains=1, holdout=2).validation
    means = envysim.estimate(rows[rows["task"] <= 14], holdout=0).partworths
    held, columns = rows[rows["task"] > 14], means.columns[1:]
    own = means.set_index(means["respondent"].astype(int)).loc[held["respondent"], columns]
    odds = np.exp((held[columns].to_numpy() * own.to_numpy()).sum(axis=1)).reshape(-1, 5)
    chance = (odds / odds.sum(axis=1, keepdims=True))[held["chosen"].to_numpy().reshape(-1, 5) == 1]
    hits = np.mean(odds.argmax(axis=1) == held["chosen"].to_numpy().reshape(-1, 5).argmax(axis=1))
    print(f"      plain logit: {trial.logit_hit_rate:.1%}, {trial.logit_log_likelihood:.3f}")
    print(f"      the written means alone: {hits:.1%}, {np.log(chance).mean():.3f}")
    return verdict(
        trial.hit_rate >= 0.715 and trial.log_likelihood >= -0.74,
        f"tasks 15 and 16: {trial.hit_rate:.1%} hit, log-likelihood {trial.log_likelihood:.3f}",
    )


def speed(given: argparse.Namespace) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        (script := Path(folder, "chain.R")).write_text(BAYESM)
        theirs = float(subprocess.check_output([given.rscript, script, given.camera], text=True))
    ours = chain_seconds(given.camera)
    finding = (
        f"a chain takes {ours:.1f} s of CPU, bayesm's {theirs:.1f} s: {theirs / ours:.1f} times"
    )
    return verdict(theirs >= 5 * ours, finding)


def scaling(_: argparse.Namespace) -> bool:
    few, many = (chain_seconds(studies.choices(studies.partworths(n))) for n in (300, 3000))
    finding = f"300 respondents take {few:.1f} s, 3,000 take {many:.1f} s: {many / few:.1f} times"
    return verdict(many <= 12 * few, finding)


def line(given: argparse.Namespace) -> bool:
    levels = ", ".join(f"{feature} = [0, 1]" for feature in FEATURES)
    with tempfile.TemporaryDirectory() as folder:
        path = json.dumps(str(given.camera.absolute()))
        (scenario := Path(folder, "cameras.toml")).write_text(
            CAMERAS.format(path=path, levels=levels)
        )
        command = [sys.executable, "-m", "envysim", "price", scenario, "--json"]
        seconds, printed = timed(lambda: subprocess.check_output(command, text=True))
    offered = {item: price for item, price in json.loads(printed)["prices"].items() if price}
    return verdict(seconds <= 75 and len(offered) <= 3, f"{offered} in {seconds:.0f} s")


class Kettles:
    """The true profit of a line of three against two rivals, by a computation of its own."""

    def __init__(self) -> None:
        self.rivals = pd.DataFrame(
            {"item": ["a", "b"], "body": ["plastic", "steel"], "litres": 1.5, "quiet": [0, 1]}
        )
        self.designs = pd.DataFrame(
            itertools.product(*studies.LEVELS.values()), columns=[*studies.LEVELS]
        )
        body = self.designs["body"].map({"plastic": 0, "glass": 4, "steel": 7})
        self.designs["cost"] = 5 + body + 4 * self.designs["litres"] + 4 * self.designs["quiet"]
        self.designs["item"] = [f"design {n}" for n in self.designs.index]
        people = studies.partworths(10_000, seed=10**6)
        self.slope = people[["price"]].to_numpy()
        self.appeal = studies.utilities(people, self.designs, np.zeros(len(self.designs)))
        self.others = 1 + np.exp(studies.utilities(people, self.rivals, [25, 50])).sum(axis=1)

    def market(self, fit: envysim.Estimate) -> envysim.Market:
        return envysim.conjoint_market(
            partworths=fit,
            products=pd.concat([self.designs, self.rivals]),
            competitors={"rivals": {"prices": {"a": 25, "b": 50}}},
            variety=3,
            made_to_order=True,
            population=10_000,
        )

    def profit(self, line: list[int], prices: np.ndarray) -> tuple[float, np.ndarray]:
        """A head, and its gradient."""
        odds = np.exp(self.appeal[:, line] + self.slope * prices)
        shares = odds / (self.others + odds.sum(axis=1))[:, None]
        margins = prices - self.designs["cost"].to_numpy()[line]
        each = shares @ margins
        return each.mean(), (shares * (1 + self.slope * (margins - each[:, None]))).mean(axis=0)

    def best(self) -> float:
        """Over every line, with prices in the tested range."""
        found = (
            minimize(
                lambda prices, line=line: tuple(-part for part in self.profit(list(line), prices)),
                np.full(3, 45.0),
                jac=True,
                bounds=[(min(studies.PRICES), max(studies.PRICES))] * 3,
            )
            for line in itertools.combinations(range(len(self.designs)), 3)
        )
        return max(-result.fun for result in found)


def truth(given: argparse.Namespace) -> bool:
    kettles, means = Kettles(), pd.Series(studies.true_means())
    best, held, earned, promised = kettles.best(), [], [], []
    for seed in range(given.studies):
        choices = studies.choices(studies.partworths(300, seed), seed=seed)
        fit = envysim.estimate(choices, holdout=0, chains=given.chains, draws=given.draws)
        found = fit.population.loc[means.index]
        held.append((found["low"] <= means) & (means <= found["high"]))
        if seed < given.lines:
            plan = envysim.price(kettles.market(fit))
            asked = pd.Series(list(plan.prices.values())).dropna()
            earned.append(kettles.profit(asked.index.tolist(), asked.to_numpy())[0])
            forecast = plan.to_dict()["forecast"]
            promised.append(
                [forecast[key] / 10_000 for key in ("profit_low", "profit", "profit_high")]
            )
    coverage = pd.DataFrame(held).mean()
    print(f"      by part-worth: {coverage.round(2).to_dict()}")
    holds = verdict(0.85 <= coverage.mean() <= 0.95, f"90% intervals hold {coverage.mean():.1%}")
    if not earned:
        return holds
    (low, middle, high), shares = np.transpose(promised), np.array(earned) / best
    inside = np.mean((low <= earned) & (earned <= high))
    print(
        f"      forecasts are {np.mean(middle / earned):.1%} of it; their ranges hold {inside:.0%}"
    )
    finding = (
        f"the line earns {shares.mean():.1%} of the best line's profit, at worst {shares.min():.1%}"
    )
    return verdict(shares.min() >= 0.95, finding) and holds


def offers(given: argparse.Namespace) -> bool:
    """500 people with log-normal values, each asked yes or no at one of ten prices."""
    values, asked = lognorm(0.8, scale=5), np.resize([2, 3, 4, 5, 6.5, 8, 10, 12, 15, 20], 500)
    grid, found = np.linspace(2, 20, 1000), []
    best = ((grid - 1) * values.sf(grid)).max() * 100_000
    for seed in range(given.studies):
        table = pd.DataFrame(
            {"price": asked, "answer": values.rvs(500, random_state=seed) >= asked}
        )
        market = envysim.offers_market(table, costs=1, made_to_order=True, population=100_000)
        plan = envysim.price(market)
        price, forecast = plan.prices["product"], plan.forecast
        earned = (price - 1) * values.sf(price) * 100_000
        is_held = forecast.profit_low <= earned <= forecast.profit_high
        found.append((earned / best, forecast.profit / earned, is_held))
    share, promised, held = np.mean(found, axis=0)
    print(f"      the price earns {share:.1%} of the best; forecasts are {promised:.1%} of that")
    return verdict(0.8 <= held <= 0.97, f"their 90% ranges hold {held:.0%}")


def main() -> None:
    parts: dict[str, Callable[[argparse.Namespace], bool]] = {
        part.__name__: part for part in (prediction, speed, scaling, truth, offers, line)
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--camera", type=Path, help="your copy of the camera study")
    parser.add_argument("--rscript", default="Rscript")
    parser.add_argument("--studies", type=int, default=50, help="invented studies to fit")
    parser.add_argument("--lines", type=int, default=20, help="how many of them to price")
    parser.add_argument("--chains", type=int, default=4)
    parser.add_argument("--draws", type=int)
    given = parser.parse_args()
    if given.camera is None and {"prediction", "speed", "line"} & set(given.parts):
        parser.error("these parts need --camera")
    results = [parts[name](given) for name in given.parts]
    sys.exit(not all(results))


if __name__ == "__main__":
    main()
