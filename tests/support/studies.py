"""Invented studies of kettles, whose truth is known."""

import numpy as np
import pandas as pd

PRICES = (20, 30, 40, 50, 60)
LEVELS = {"body": ["glass", "plastic", "steel"], "litres": [1.0, 1.5, 2.0], "quiet": [0, 1]}
COLUMNS = ["body_glass", "body_plastic", "body_steel", "litres", "quiet"]
# Each part-worth's mean and standard deviation; for price, those of the log of minus its slope.
TRUTH = {
    "body_plastic": (-0.8, 0.8),
    "body_steel": (0.5, 0.9),
    "litres": (0.9, 0.7),
    "quiet": (0.7, 0.6),
    "price": (-2.6, 0.4),
    "none": (-1.0, 1.2),
}


def true_means():
    means = {name: mean for name, (mean, _) in TRUTH.items()}
    return means | {"price": -np.exp(TRUTH["price"][0] + TRUTH["price"][1] ** 2 / 2)}


def partworths(people, seed=0):
    rng = np.random.default_rng(seed)
    drawn = {name: rng.normal(*moments, people) for name, moments in TRUTH.items()}
    named = {"respondent": [f"r{n + 1}" for n in range(people)], "body_glass": 0.0}
    return pd.DataFrame(named | drawn | {"price": -np.exp(drawn["price"])})


def profiles(products):
    bodies = [(products["body"] == body).to_numpy(float) for body in LEVELS["body"]]
    return np.column_stack([*bodies, products[["litres", "quiet"]].to_numpy(float)])


def utilities(tastes, products, prices):
    """By person and product, less that of buying nothing."""
    worth = tastes[COLUMNS].to_numpy() @ profiles(products).T
    return worth + np.outer(tastes["price"], prices) - tastes[["none"]].to_numpy()


def logit_shares(tastes, products, prices):
    odds = np.exp(utilities(tastes, products, prices))
    return odds / (1 + odds.sum(axis=1, keepdims=True))


def choices(tastes, tasks=12, shown=3, seed=0, none=True):
    """A row per respondent, task and alternative. "None" comes last, with its cells empty."""
    rng = np.random.default_rng([seed, 1])
    shape = len(tastes), tasks, shown + none
    person, task, place = (axis.ravel() for axis in np.indices(shape))
    drawn = {name: rng.choice(own, len(task)) for name, own in (LEVELS | {"price": PRICES}).items()}
    frame, own = pd.DataFrame(drawn), tastes.iloc[person]
    utility = (own[COLUMNS].to_numpy() * profiles(frame)).sum(axis=1)
    utility += own["price"].to_numpy() * drawn["price"]
    utility = np.where(place == shown, own["none"], utility) + rng.gumbel(size=len(task))
    chosen = np.repeat(utility.reshape(shape).argmax(axis=2), shape[2]) == place
    keys = {"respondent": own["respondent"].to_numpy(), "task": task + 1, "chosen": 1 * chosen}
    return pd.concat([pd.DataFrame(keys), frame[place < shown]], axis=1)
