"""The hierarchical logit, and the tables of choices and purchases that it reads."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import log_softmax

import envysim
from envysim import InputError, conjoint_market, estimate
from envysim.demand.expectation import expect
from envysim.studies import estimation, kernels, sampler
from envysim.studies.tasks import Tasks
from tests.support import studies

QUICK = {"draws": 200, "chains": 1, "holdout": 0}


def said(result, words):
    return any(words in note for note in result.notes)


def test_the_kernels_likelihood_equals_a_direct_one_on_ragged_tasks():
    rng, people = np.random.default_rng(0), 300
    owner = np.repeat(np.arange(people), rng.integers(1, 40, people))
    sizes = rng.integers(2, 7, len(owner))
    tasks = Tasks(rng.normal(size=(sizes.sum(), 3)), sizes, rng.integers(sizes), owner)
    lane = np.argsort(np.argsort(-np.bincount(owner), kind="stable"))
    chain = sampler._start(people, np.array([0.5, -0.5, -1.0]), rng)
    chain.trial[:] = chain.taste
    kernels._trial_misfit(sampler._pack(tasks, lane), chain)
    utilities = np.split(tasks.utilities(sampler._coefficients(chain, lane)), tasks.starts[1:])
    misfit = [
        -log_softmax(own)[chosen] for own, chosen in zip(utilities, tasks.choice, strict=True)
    ]
    assert chain.sums[0, lane] == pytest.approx(np.bincount(owner, misfit), rel=1e-4, abs=1e-4)


@pytest.mark.slow
def test_choices_that_say_nothing_give_back_the_prior():
    """A wrong ratio in any of the sampler's steps would bend these quantiles."""
    ones = np.ones(3, dtype=np.int64)
    run = sampler.sampler(Tasks(np.zeros((6, 3)), 2 * ones, 0 * ones, np.arange(3)), id)
    chains = [run(60_000, np.random.default_rng(seed)) for seed in range(3)]
    sds, means = (np.ravel([getattr(chain, key) for chain in chains]) for key in ("sd", "mean"))
    levels = np.array([0.1, 0.5, 0.9])
    half_t = stats.t.ppf((1 + levels) / 2, kernels.CORRELATION_DF, scale=kernels.SPREAD_SCALE)
    assert np.quantile(sds, levels) == pytest.approx(half_t, rel=0.12)
    assert means.std() == pytest.approx(kernels.MEAN_SD, rel=0.1)


def test_r_hat_tells_chains_that_agree_from_those_that_do_not():
    draws = np.random.default_rng(0).normal(size=(4, 500, 3))
    draws[0, :, 1] += 2
    draws[:, :, 2] += np.linspace(0, 4, 500)
    agreeing, *others = sampler.r_hat(draws)
    assert agreeing < 1.01 < 1.2 < min(others)


def test_the_estimate_recovers_the_truth(fitted):
    truth, fit = fitted
    own, population = fit.partworths, fit.population
    assert own.columns.tolist() == ["respondent", *studies.COLUMNS, "price", "none"]
    assert own["respondent"].equals(truth["respondent"])
    assert (own["price"] < 0).all()
    for name, mean in studies.true_means().items():
        estimated, low, high = population.loc[name]
        assert abs(estimated - mean) < high - low < max(abs(mean), 0.5), name
    for formula in ("body_steel", "price", "40 * price - none"):
        assert own.eval(formula).corr(truth.eval(formula)) > 0.5
    worth = fit.willingness_to_pay.set_index("change").loc["steel over glass", "median"]
    assert worth == pytest.approx((truth["body_steel"] / -truth["price"]).median(), abs=2)


def test_it_predicts_held_out_tasks_better_than_a_plain_logit(fitted):
    trial = fitted[1].validation
    assert (trial.tasks, trial.chance_hit_rate) == (600, pytest.approx(0.25))
    assert trial.log_likelihood > trial.logit_log_likelihood > trial.chance_log_likelihood
    assert trial.hit_rate > trial.logit_hit_rate


def test_the_hit_rate_has_the_baseline_of_always_guessing_nothing():
    table = studies.choices(studies.partworths(40), tasks=4)
    is_none = table.groupby(["respondent", "task"]).cumcount() == 3
    walks_away = table["respondent"].isin(table["respondent"].unique()[:30])
    table["chosen"] = table["chosen"].mask(walks_away, is_none.astype(int))
    share = table[is_none & (table["task"] >= 3)]["chosen"].mean()
    trial = estimate(table, draws=200, chains=1, holdout=2).validation
    assert trial.majority_hit_rate == pytest.approx(share)
    assert share >= 0.75


def test_the_held_out_tasks_are_not_seen(tastes):
    """Their choices are random, so only a fit that saw them could beat guessing."""
    table = studies.choices(studies.partworths(200), tasks=4)
    noise = np.eye(4, dtype=int)[np.random.default_rng(0).integers(4, size=800)].ravel()
    table["chosen"] = table["chosen"].where(table["task"] < 3, noise)
    assert estimate(table, draws=1000, chains=1, holdout=2).validation.hit_rate < 0.3


def test_pricing_uses_the_draws_and_forecasts_the_true_shares(fitted, products):
    truth, fit = fitted
    market, prices = conjoint_market(partworths=fit, products=products), np.array([25, 38, 52])
    assert np.bincount(market.survey.respondent).tolist() == [20] * 300
    assert market.price_space.low.tolist() == [20 * 10**6] * 3
    direct = studies.logit_shares(truth, products, prices).mean(axis=0)
    assert expect(market, prices * 10**6).sales / 300 == pytest.approx(direct, abs=0.03)


def test_the_written_part_worths_give_the_same_values_as_the_draws(fitted, products):
    fit = fitted[1]
    means = conjoint_market(partworths=fit.partworths, products=products, tested_prices=[20, 60])
    draws = conjoint_market(partworths=fit, products=products)
    ticks = np.array([25, 38, 52]) * 10**6
    assert expect(means, ticks).sales == pytest.approx(expect(draws, ticks).sales, abs=10)
    assert not said(means, "price_centre")


def test_short_chains_get_a_warning_and_a_seed_repeats(tasks):
    fit = estimate(tasks, draws=100)
    assert fit.r_hat > 1.1
    assert said(fit, "The chains disagree")
    assert fit.partworths.equals(estimate(tasks, draws=100).partworths)
    assert not fit.partworths.equals(estimate(tasks, draws=100, seed=1).partworths)


def respelt(table):
    number = table.groupby(["respondent", "task"]).cumcount() + 1
    picked = (
        (number * table["chosen"]).groupby([table["respondent"], table["task"]]).transform("sum")
    )
    yield table.fillna({"body": "none", "litres": 0, "quiet": 0, "price": 0})
    yield table.assign(chosen=table["chosen"].map({1: "Yes", 0: "No"}), age=31, comment="fine")
    yield table.assign(concept=number, chosen=picked)
    yield table.assign(
        none=1 * table["price"].isna(), quiet=table["quiet"].map({1: "yes", 0: "no"})
    )
    yield table.rename(
        columns={"respondent": "Resp ID", "task": "Choice set", "chosen": "Selected"}
    )
    yield with_cell(table, table.index[table["body"] == "steel"][-1], "body", "Steel.")
    yield table.sort_values("task", kind="stable")


def test_other_spellings_give_the_same_estimate(tasks):
    expected = estimate(tasks, **QUICK).partworths
    for table in respelt(tasks):
        pd.testing.assert_frame_equal(estimate(table, **QUICK).partworths, expected)
    unmarked = estimate(tasks.dropna(), unanswered="none", **QUICK)
    pd.testing.assert_frame_equal(unmarked.partworths, expected)


def test_levels_in_columns_of_their_own_take_up_none(tasks):
    spread = pd.get_dummies(tasks, columns=["body"], prefix="", prefix_sep="", dtype=int)
    spread = spread[[*tasks.columns[:3], *studies.LEVELS["body"], *tasks.columns[4:]]]
    found, expected = (estimate(table, **QUICK).partworths for table in (spread, tasks))
    assert "none" not in found
    assert found["steel"].tolist() == pytest.approx(expected["body_steel"] - expected["none"])


def test_numbers_may_be_codes_for_levels(tasks):
    coded = tasks.assign(body=tasks["body"].map({"glass": 1, "plastic": 2, "steel": 3}))
    assert said(estimate(coded, **QUICK), 'pass categorical=["body"]')
    found = estimate(coded, categorical=["body"], **QUICK).partworths["body_3"]
    assert found.tolist() == estimate(tasks, **QUICK).partworths["body_steel"].tolist()


def test_an_attribute_that_never_varies_is_named_and_left_out(tasks):
    fit = estimate(tasks.assign(warranty=tasks["price"] * 0 + 2), **QUICK)
    assert "warranty" not in fit.partworths
    assert said(fit, "'warranty' of the choices, since what never varies")


def test_part_worths_from_forced_choices_still_ask_for_the_share(tastes):
    table = studies.choices(tastes, none=False).replace({"body": {"plastic": "glass"}})
    written = estimate(table, **QUICK).partworths
    with pytest.raises(InputError, match="Add buying_share"):
        conjoint_market(partworths=written, products={"one": {"body": "steel", "litres": "1.5"}})


def test_a_level_that_is_probably_a_slip_is_named(tasks):
    assert said(estimate(with_cell(tasks, 0, "body", "stele"), **QUICK), "'stele' in under 5 rows")


def with_cell(table, row, column, value):
    table = table.astype({column: object})
    table.loc[row, column] = value
    return table


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.assign(chosen=t.chosen * (t.index > 3)), "task '1' of respondent 'r1' has no"),
        (lambda t: t.assign(chosen=t.chosen | (t.index < 2)), "'r1' has more than one choice"),
        (lambda t: t.assign(price=t.price * 0 + 30), "the price never varies"),
        (lambda t: t.assign(loud=2 - 2 * t.quiet), "'quiet', 'loud' always go together"),
        (lambda t: t.assign(price=20 * t.litres), "same product at several prices"),
        (lambda t: t[t.chosen == 1], "Receipts cannot tell.*what was not bought"),
        (lambda t: t.rename(columns={"price": "price.a", "quiet": "price.b"}), 'price="price.a"'),
        (lambda t: with_cell(t, 319, "respondent", "Total"), "looks like a row of totals"),
        (lambda t: t[["price", "chosen"]], "use demand_curve"),
        (lambda t: t.drop(columns="task"), "on offer together. Call it task"),
        (lambda t: with_cell(t, 1, "litres", "1.5 l"), "row 2, column 'litres'.*categorical"),
        (lambda t: with_cell(t, 1, "litres", None), "row 2, column 'litres': the number is miss"),
        (lambda t: with_cell(t, 1, "price", None), "row 2, column 'price': give a price"),
        (lambda t: with_cell(t, 1, "chosen", "maybe"), "'maybe' is neither yes nor no"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(tasks, spoil, message):
    with pytest.raises(InputError, match=message):
        estimate(spoil(tasks), **QUICK)


def test_tasks_without_a_choice_can_be_skipped(tasks):
    table = tasks.assign(chosen=tasks["chosen"] * (tasks["respondent"] != "r1"))
    fit = estimate(table, unanswered="skip", **QUICK)
    assert fit.partworths["respondent"][0] == "r2"
    assert said(fit, "8 tasks without a choice are left out")


def test_a_product_must_be_one_that_the_study_could_have_shown(fitted, products):
    def build(table, **keys):
        return conjoint_market(partworths=fitted[1], products=table, **keys)

    with pytest.raises(InputError, match=r"'copper'.*Choose from 'glass', 'plastic', 'steel'"):
        build(products.assign(body="copper"))
    with pytest.raises(InputError, match="'body' needs one of"):
        build(products.drop(columns="body"))
    with pytest.raises(InputError, match=r"tested only 1 to 2.*extrapolate=true"):
        build(products.assign(litres=3))
    assert said(build(products.assign(litres=3), extrapolate=True), "is extrapolated")


@pytest.fixture
def panel():
    """Three brands at shelf prices that move, and no trip without a purchase."""
    rng, trips = np.random.default_rng(0), 600
    price = np.round(np.array([2, 3, 4]) + rng.uniform(-0.5, 0.5, (trips, 3)), 1)
    bought = ([0, 1.5, 3] - 1.5 * price + rng.gumbel(size=price.shape)).argmax(axis=1)
    trip, brand = np.indices(price.shape).reshape(2, -1)
    return pd.DataFrame(
        {
            "household": trip % 50,
            "trip": trip,
            "product": np.array(["own", "mid", "best"])[brand],
            "price": price.ravel(),
            "bought": bought[trip] == brand,
        }
    )


def test_a_panel_without_non_buyers_asks_for_the_share_that_buys(panel):
    with pytest.raises(InputError, match="Add buying_share"):
        conjoint_market(purchases=panel, **QUICK)
    market = conjoint_market(purchases=panel, buying_share=0.4, draws=2000, chains=1)
    assert said(market, "Past prices were no experiment")
    assert market.items == ("best", "mid", "own")
    assert market.price_space.high.tolist() == [4_500_000, 3_500_000, 2_500_000]
    sales = expect(market, np.array([4, 3, 2]) * 10**6).sales / market.population
    assert sales == pytest.approx([0.4 / 3] * 3, abs=0.03)


def test_the_written_none_of_a_panel_keeps_the_share(panel):
    fit = estimate(purchases=panel, buying_share=0.4, draws=2000, chains=1)
    shelf = {name: {"product": name} for name in ("best", "mid", "own")}
    market = conjoint_market(partworths=fit.partworths, products=shelf)
    sales = expect(market, np.array([4, 3, 2]) * 10**6).sales
    assert sales.sum() / market.population == pytest.approx(0.4, abs=0.03)


def test_trips_without_a_purchase_are_the_non_buyers(panel):
    table = panel.assign(bought=panel["bought"] & (panel["trip"] % 4 > 0))
    market = conjoint_market(purchases=table, draws=2000, chains=1)
    sales = expect(market, np.array([4, 3, 2]) * 10**6).sales
    assert sales.sum() / market.population == pytest.approx(0.75, abs=0.04)


def test_receipts_are_refused_with_what_is_missing(panel):
    receipts = panel[panel["bought"]]
    for table in (receipts, receipts.drop(columns="bought"), receipts[["product", "price"]]):
        with pytest.raises(InputError, match="lack the prices of what was not bought"):
            conjoint_market(purchases=table, buying_share=0.4)


def sweep_of(tasks, products, seed):
    conjoint = {"choices": tasks, "products": products, "seed": seed, **QUICK}
    return {
        "market": {"conjoint": conjoint},
        "simulation": {"rounds": 1, "replications": 1},
        "policies": {"quick": {"algorithm": "single-price"}},
        "sweep": {"grid": {"market.conjoint.buying_share": [0.2, 0.8], "market.costs": [1, 5]}},
    }


def test_a_sweep_estimates_once(tasks, products, monkeypatch):
    calls, fit = [], estimation.fit
    monkeypatch.setattr(estimation, "fit", lambda *a, **k: calls.append(1) or fit(*a, **k))
    results = envysim.sweep(sweep_of(tasks, products, seed=11), workers=1)
    assert results.failures.empty, results.failures["error"][0]
    assert (len(calls), len(results.runs)) == (1, 4)


@pytest.mark.slow
def test_workers_use_the_estimate_that_they_are_sent(tasks, products, monkeypatch):
    """Only this process estimates with another seed, so a worker's own fit would differ."""
    fit = estimation.fit
    monkeypatch.setattr(estimation, "fit", lambda study, **k: fit(study, **k | {"seed": 99}))
    alone, shared = (envysim.sweep(sweep_of(tasks, products, 12), workers=n) for n in (1, 2))
    assert shared.failures.empty
    assert shared.rounds["planned_revenue"].equals(alone.rounds["planned_revenue"])


def test_a_scenario_lists_its_attributes_without_products_or_a_fit(tasks, tastes):
    def attributes(**keys):
        scenario = envysim.load_scenario({"market": {"conjoint": keys}})
        return scenario.market.conjoint.attributes(scenario._files)

    assert attributes(choices=tasks, draws=10**9) == studies.LEVELS
    assert attributes(partworths=tastes) == studies.LEVELS | {"litres": [0, 1]}
