"""The compiled steps of the hierarchical logit's sampler.

Each inner loop runs over respondents, who are independent given the population, so the compiler
turns it into vector instructions. Random numbers are drawn by the caller.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from envysim.compiling import inlined, lean_kernel

__all__ = ["CORRELATION_DF", "MEAN_SD", "Chain", "Noise", "Packed", "advance"]

Singles = NDArray[np.float32]
Doubles = NDArray[np.float64]

# The priors, for attributes scaled to a range of 1: normal on the population's means, and half-t
# on its standard deviations (Huang and Wand, 2013).
MEAN_SD = 10.0
SPREAD_SCALE = 2.0
CORRELATION_DF = 4.0

_TASKS_PER_LOG = 16  # a product of this many odds fits a double
_ONE, _WIDEST = np.float32(1), np.float32(40)
_SHRINK = np.float32(1 / 64)
_SERIES = tuple(np.float32(1 / math.factorial(power)) for power in range(7, -1, -1))


class Packed(NamedTuple):
    """The choices, as each rejected alternative's attributes less those of the chosen one.

    Attributes:
        runs: A row for one task of several adjacent respondents: the first of them, how many
            there are, the task's number, its rejected alternatives, and its start in `cells`.
        cells: By run, alternative, column and respondent. Column 0 is added to the utility: it
            is 0, or very negative where a respondent has no such alternative.
    """

    runs: NDArray[np.int64]
    cells: Singles


class Chain(NamedTuple):
    """A chain's state. The last axis is the respondent, padded to a multiple of the vector width.

    Attributes:
        taste: Each respondent's coefficients. The last is the log of minus the price's.
        misfit: Minus the log-likelihood of each respondent's choices.
        step: A lower-triangular factor of each respondent's proposal.
        tuned: The diagonal of the population's precision, for which those were tuned.
        mean, factor: The population's mean, and F such that F'F is its precision.
        spread: The half-t prior's auxiliary variables.
        reach, taken: For the shift and the stretch of each coefficient, the proposal's standard
            deviation, and how often it was accepted.
    """

    people: int
    taste: Singles
    misfit: Doubles
    step: Singles
    tuned: Doubles
    accepted: NDArray[np.int64]
    mean: Doubles
    factor: Doubles
    spread: Doubles
    reach: Doubles
    taken: NDArray[np.int64]
    trial: Singles
    work: Singles
    sums: Doubles
    scatter: Doubles


class Noise(NamedTuple):
    """The random numbers of some iterations, which are the first axis."""

    moves: Singles
    thresholds: Singles
    normals: Doubles
    chi_squares: Doubles
    gammas: Doubles
    turns: NDArray[np.int64]  # which joint move follows, or −1
    joint: Doubles  # its normal step, and its threshold


@inlined
def _exp(x: np.float32) -> np.float32:
    """e^x to five digits, in arithmetic alone: a call to the library would not be vectorised."""
    y = min(max(x, -_WIDEST), _WIDEST) * _SHRINK
    c = _SERIES
    y = (((((c[0] * y + c[1]) * y + c[2]) * y + c[3]) * y + c[4]) * y + c[5]) * y * y + y + _ONE
    for _ in range(6):
        y *= y
    return y


@inlined
def _add_product(total: Singles, left: Singles, right: Singles) -> None:
    for i in range(len(total)):
        total[i] += left[i] * right[i]


@lean_kernel
def _trial_misfit(data: Packed, chain: Chain) -> None:
    """Put minus the log-likelihood of each trial in `sums[0]`."""
    size, width = chain.trial.shape
    slope, misfit, pending = chain.work[0], chain.sums[0], chain.sums[1]
    for i in range(width):
        slope[i] = -math.exp(min(chain.trial[size - 1, i], _WIDEST))
        misfit[i], pending[i] = 0.0, 1.0
    for run in range(len(data.runs)):
        first, n, at = data.runs[run, 0], data.runs[run, 1], data.runs[run, 4]
        utility, odds = chain.work[1][:n], chain.work[2][:n]
        for i in range(n):
            odds[i] = _ONE
        for _ in range(data.runs[run, 3]):
            absent = data.cells[at : at + n]
            for i in range(n):
                utility[i] = absent[i]
            for k in range(size):
                at += n
                taste = slope if k == size - 1 else chain.trial[k]
                _add_product(utility, data.cells[at : at + n], taste[first : first + n])
            at += n
            for i in range(n):
                odds[i] += _exp(utility[i])
        product = pending[first : first + n]
        for i in range(n):
            product[i] *= odds[i]
        if data.runs[run, 2] % _TASKS_PER_LOG == _TASKS_PER_LOG - 1:
            for i in range(n):
                misfit[first + i] += math.log(product[i])
                product[i] = 1.0
    for i in range(width):
        if pending[i] != 1.0:
            misfit[i] += math.log(pending[i])


@lean_kernel
def _step_respondents(data: Packed, chain: Chain, moves: Singles, thresholds: Singles) -> None:
    """One random-walk Metropolis step for everybody."""
    size, width = chain.taste.shape
    for k in range(size):
        trial, taste = chain.trial[k], chain.taste[k]
        for i in range(width):
            trial[i] = 0
        for j in range(k + 1):
            _add_product(trial, chain.step[k, j], moves[j])
        precision = 0.0
        for j in range(k, size):
            precision += chain.factor[j, k] ** 2
        # While the population is narrower than at tuning, full steps would all be rejected.
        narrowing = np.float32(min(1.0, math.sqrt(chain.tuned[k] / precision)))
        for i in range(width):
            trial[i] = taste[i] + narrowing * trial[i]
    _trial_misfit(data, chain)
    old, new, rise = chain.work[0], chain.work[1], chain.work[2]
    for i in range(width):
        rise[i] = 0
    for k in range(size):
        for i in range(width):
            old[i] = new[i] = 0
        for j in range(k + 1):
            weight, mean = np.float32(chain.factor[k, j]), np.float32(chain.mean[j])
            trial, taste = chain.trial[j], chain.taste[j]
            for i in range(width):
                old[i] += weight * (taste[i] - mean)
                new[i] += weight * (trial[i] - mean)
        for i in range(width):
            rise[i] += new[i] * new[i] - old[i] * old[i]
    for i in range(chain.people):
        if chain.sums[0, i] - chain.misfit[i] + 0.5 * rise[i] < thresholds[i]:
            chain.misfit[i] = chain.sums[0, i]
            chain.accepted[i] += 1
            for k in range(size):
                chain.taste[k, i] = chain.trial[k, i]


@inlined
def _dot(left: Singles, right: Singles) -> float:
    a = b = c = d = np.float32(0)
    for i in range(len(left) // 4):
        a += left[4 * i] * right[4 * i]
        b += left[4 * i + 1] * right[4 * i + 1]
        c += left[4 * i + 2] * right[4 * i + 2]
        d += left[4 * i + 3] * right[4 * i + 3]
    return float(a + b + c + d)


@lean_kernel
def _step_population(
    chain: Chain, normals: Doubles, chi_squares: Doubles, gammas: Doubles, threshold: float
) -> None:
    """Draw the precision, its prior's auxiliary variables and the mean, each given the rest."""
    size, width = chain.taste.shape
    lower, factor, centred, ones = chain.scatter, chain.factor, chain.trial, chain.work[0]
    for i in range(width):
        ones[i] = i < chain.people
    for k in range(size):
        row, taste, mean = centred[k], chain.taste[k], np.float32(chain.mean[k])
        for i in range(width):
            row[i] = (taste[i] - mean) * ones[i]
        for j in range(k + 1):  # Cholesky's factor of the scatter matrix, a row at a time
            total = _dot(row, centred[j])
            for m in range(j):
                total -= lower[k, m] * lower[j, m]
            if j < k:
                lower[k, j] = total / lower[j, j]
            else:
                lower[k, k] = math.sqrt(max(total + 2 * CORRELATION_DF * chain.spread[k], 1e-6))
    for k in range(size):  # Bartlett's decomposition of a Wishart draw
        for j in range(k, -1, -1):
            total = math.sqrt(chi_squares[k]) if j == k else normals[k, j]
            for m in range(j + 1, k + 1):
                total -= factor[k, m] * lower[m, j]
            factor[k, j] = total / lower[j, j]
    error, rise = lower[0], 0.0
    for k in range(size):
        precision, total = 0.0, normals[k, k]
        for m in range(k, size):
            precision += factor[m, k] ** 2
        chain.spread[k] = gammas[k] / (CORRELATION_DF * precision + SPREAD_SCALE**-2)
        for j in range(k):
            total -= factor[k, j] * error[j]
        error[k] = total / factor[k, k]
    # The mean is proposed as under a flat prior, and accepted by the ratio of its real prior.
    for k in range(size):
        shift = _dot(centred[k], ones) / chain.people + error[k] / math.sqrt(chain.people)
        error[k] = chain.mean[k] + shift
        rise += (error[k] ** 2 - chain.mean[k] ** 2) / (2 * MEAN_SD**2)
    if rise < threshold:
        for k in range(size):
            chain.mean[k] = error[k]


@lean_kernel
def _step_jointly(data: Packed, chain: Chain, turn: int, step: float, threshold: float) -> None:
    """Shift or stretch one coefficient for everybody, and the population with them.

    Where a person's choices say little about it, the other two steps hold each other in place.
    """
    size, width = chain.taste.shape
    k, move = turn // 2, step * chain.reach[turn]
    mean, spread, squares = chain.mean[k], chain.spread[k], 1e-12
    for i in range(chain.people):
        squares += (chain.taste[k, i] - mean) ** 2
    # A walk on the standard deviation itself, unlike one on its log, does not linger near 0.
    sd = math.sqrt(squares / chain.people)
    shift, stretch = (0.0, max(abs(sd + move), 1e-4) / sd) if turn % 2 else (move, 1.0)
    for j in range(size):
        for i in range(width):
            chain.trial[j, i] = chain.taste[j, i]
    for i in range(chain.people):
        chain.trial[k, i] = mean + shift + stretch * (chain.taste[k, i] - mean)
    _trial_misfit(data, chain)
    # The covariance stretches with its prior's scale, so only that scale's own prior changes.
    rise = (spread * stretch**2 - spread) / SPREAD_SCALE**2
    rise += ((mean + shift) ** 2 - mean**2) / (2 * MEAN_SD**2)
    for i in range(chain.people):
        rise += chain.sums[0, i] - chain.misfit[i]
    if rise < threshold:
        chain.taken[turn] += 1
        chain.mean[k], chain.spread[k] = mean + shift, spread * stretch**2
        for j in range(size):
            chain.factor[j, k] /= stretch
        for i in range(chain.people):
            chain.taste[k, i], chain.misfit[i] = chain.trial[k, i], chain.sums[0, i]


@lean_kernel
def advance(data: Packed, chain: Chain, noise: Noise) -> None:
    """Run one iteration for each row of `noise`."""
    for n in range(len(noise.moves)):
        thresholds = noise.thresholds[n]
        _step_respondents(data, chain, noise.moves[n], thresholds)
        _step_population(
            chain, noise.normals[n], noise.chi_squares[n], noise.gammas[n], thresholds[-1]
        )
        if noise.turns[n] >= 0:
            _step_jointly(data, chain, noise.turns[n], noise.joint[n, 0], noise.joint[n, 1])
