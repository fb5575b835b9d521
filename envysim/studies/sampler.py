"""Hierarchical Bayes logit: a Metropolis step per respondent, a Gibbs step for the population.

Coefficients are normal across people, except that of price, which is minus a log-normal. The
first half of a chain tunes each respondent's proposal and is thrown away.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from envysim.studies.kernels import CORRELATION_DF, Chain, Noise, Packed, advance
from envysim.studies.tasks import Floats, Indices, Tasks

__all__ = ["Posterior", "r_hat", "sampler"]

_LANES = 32  # respondents are padded to a multiple of this, so that no loop has a scalar tail
_BLOCK = 256  # respondents whose coefficients stay in the fastest cache while their tasks pass
_KEPT = 500  # draws of a chain that are averaged
_THINNING = 5  # of those, one in so many is stored for each respondent
_TUNINGS = 20
_NOISE_CELLS = 100_000  # random numbers drawn at a time
_ACCEPTANCE, _JOINT_ACCEPTANCE = 0.25, 0.4
_JOINT_SHARE = 0.5  # of the iterations
_ABSENT = -1e30
_Watch = Callable[[int], object]


class Posterior(NamedTuple):
    """One chain's draws, in the units of the tasks' columns.

    Attributes:
        people: Some draws of each respondent's coefficients.
        average: Each respondent's posterior mean.
        mean, sd: The population's, for the log of minus the price coefficient in the last column.
    """

    people: np.ndarray
    average: Floats
    mean: Floats
    sd: Floats


def sampler(tasks: Tasks, watch: _Watch) -> Callable[[int, np.random.Generator], Posterior]:
    """A function that runs a chain of so many iterations, from a random start.

    `watch` hears of each few iterations that are done, and may raise to end the chain.
    """
    lane = np.argsort(np.argsort(-np.bincount(tasks.owner), kind="stable"))
    return partial(_run, tasks, _pack(tasks, lane), lane, tasks.pooled_logit(), watch)


def r_hat(draws: Floats) -> Floats:
    """Split R-hat (Gelman and others, 2013) for draws by chain, draw and quantity."""
    half = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, half : 2 * half]])
    within = np.maximum(halves.var(axis=1, ddof=1).mean(axis=0), 1e-300)
    return np.sqrt((half - 1) / half + halves.mean(axis=1).var(axis=0, ddof=1) / within)


def _padded(people: np.ndarray | int) -> np.ndarray:
    return -(-np.asarray(people) // _LANES) * _LANES


def _pack(tasks: Tasks, lane: Indices) -> Packed:
    """Those with most tasks come first, so the people who have a given task are adjacent."""
    size, longest = tasks.x.shape[1], int(tasks.number.max()) + 1
    blocks = -(-tasks.people // _BLOCK)
    block = int(_padded(-(-tasks.people // blocks)))
    in_block, place = np.divmod(lane[tasks.owner], block)
    keys, run = np.unique(in_block * longest + tasks.number, return_inverse=True)
    width, rejected = _padded(np.bincount(run)), np.zeros(len(keys), dtype=np.int64)
    np.maximum.at(rejected, run, tasks.sizes - 1)
    lengths = width * rejected * (size + 1)
    start = np.cumsum(lengths) - lengths
    cells = np.zeros(lengths.sum(), dtype=np.float32)
    for at, length, n in zip(start, lengths, width, strict=True):
        cells[at : at + length].reshape(-1, size + 1, n)[:, 0] = _ABSENT
    task = np.repeat(np.arange(len(run)), tasks.sizes)
    position = np.arange(len(task)) - tasks.starts[task]
    rows = np.flatnonzero(position != tasks.choice[task])
    task, position = task[rows], position[rows]
    slot, stride = position - (position > tasks.choice[task]), width[run[task]]
    first = start[run[task]] + slot * (size + 1) * stride + place[task]
    chosen = (tasks.starts + tasks.choice)[task]
    cells[first] = 0
    for k in range(size):
        cells[first + (k + 1) * stride] = tasks.x[rows, k] - tasks.x[chosen, k]
    runs = np.column_stack([keys // longest * block, width, keys % longest, rejected, start])
    return Packed(runs, cells)


def _start(people: int, pooled: Floats, rng: np.random.Generator) -> Chain:
    size, width = len(pooled), int(_padded(people))
    mean = np.append(pooled[:-1], np.log(max(-pooled[-1], 0.1))) + rng.normal(0, 0.5, size)
    sd = rng.uniform(0.3, 1.0, size)
    return Chain(
        people=people,
        taste=rng.normal(mean[:, None], sd[:, None], (size, width)).astype(np.float32),
        misfit=np.full(width, np.inf),
        step=np.zeros((size, size, width), dtype=np.float32),
        tuned=np.ones(size),
        accepted=np.zeros(width, dtype=np.int64),
        mean=mean,
        factor=np.diag(1 / sd),
        spread=np.ones(size),
        reach=np.full(2 * size, 3 / np.sqrt(people)),
        taken=np.zeros(2 * size, dtype=np.int64),
        trial=np.zeros((size, width), dtype=np.float32),
        work=np.zeros((3, width), dtype=np.float32),
        sums=np.zeros((2, width)),
        scatter=np.zeros((size, size)),
    )


def _iterate(
    data: Packed, chain: Chain, iterations: int, rng: np.random.Generator, watch: _Watch
) -> None:
    size, width = chain.taste.shape
    freedom = CORRELATION_DF + chain.people + np.arange(size)
    batch = max(1, _NOISE_CELLS // chain.taste.size)
    for done in range(0, iterations, batch):
        n = min(batch, iterations - done)
        # Any symmetric proposal is valid, and uniform numbers are the quickest to draw.
        moves = rng.random((n, size, width), dtype=np.float32)
        moves -= 0.5
        noise = Noise(
            moves,
            rng.standard_exponential((n, width + 1), dtype=np.float32),
            rng.standard_normal((n, size, size)),
            rng.chisquare(freedom, (n, size)),
            rng.standard_gamma((CORRELATION_DF + size) / 2, (n, size)),
            np.where(rng.random(n) < _JOINT_SHARE, rng.integers(2 * size, size=n), -1),
            np.column_stack([rng.standard_normal(n), rng.standard_exponential(n)]),
        )
        advance(data, chain, noise)
        watch(n)


def _coefficients(chain: Chain, lane: Indices) -> Floats:
    found = chain.taste.T[lane].astype(float)
    found[:, -1] = -np.exp(found[:, -1])
    return found


def _run(
    tasks: Tasks,
    data: Packed,
    lane: Indices,
    pooled: Floats,
    watch: _Watch,
    draws: int,
    rng: np.random.Generator,
) -> Posterior:
    chain, size = _start(tasks.people, pooled, rng), len(pooled)
    stride = np.full(tasks.people, 2.38 * np.sqrt(12 / size))  # a uniform's variance is 1/12
    curvature, covariance = np.zeros((tasks.people, size, size)), np.zeros((size, size))
    burn_in = draws // 2
    for tuning, length in enumerate(_spans(burn_in, _TUNINGS)):
        at = _coefficients(chain, lane)
        jacobian = np.column_stack([np.ones((tasks.people, size - 1)), at[:, -1]])
        latest = tasks.information(at) * jacobian[:, None] * jacobian[:, :, None]
        curvature += (latest - curvature) / (1 + tuning / 3)
        covariance += (np.linalg.inv(chain.factor.T @ chain.factor) - covariance) / (1 + tuning / 3)
        precision = np.linalg.inv(covariance)
        chain.tuned[:] = precision.diagonal()
        root = np.linalg.cholesky(np.linalg.inv(curvature + precision)) * stride[:, None, None]
        chain.step[:, :, lane] = root.transpose(1, 2, 0)
        chain.accepted[:] = chain.taken[:] = 0
        _iterate(data, chain, length, rng, watch)
        stride *= np.exp(2 * (chain.accepted[lane] - _ACCEPTANCE * length) / (length + 20))
        tries = _JOINT_SHARE * length / len(chain.reach)
        chain.reach[:] *= np.exp(2 * (chain.taken - _JOINT_ACCEPTANCE * tries) / (tries + 20))
    people, means, sds, total = [], [], [], np.zeros((tasks.people, size))
    for number, length in enumerate(_spans(draws - burn_in, _KEPT)):
        _iterate(data, chain, length, rng, watch)
        total += (at := _coefficients(chain, lane))
        if number % _THINNING == 0:
            people.append(at.astype(np.float32))
        means.append(chain.mean.copy())
        sds.append(np.linalg.norm(np.linalg.inv(chain.factor), axis=1))
    return Posterior(np.array(people), total / len(means), np.array(means), np.array(sds))


def _spans(total: int, parts: int) -> list[int]:
    return np.diff(np.linspace(0, total, min(parts, total) + 1).astype(int)).tolist()
