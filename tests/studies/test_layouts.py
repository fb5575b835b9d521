"""Studies as tools export them give what a tidy table gives, or a question. All are invented."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from envysim import conjoint_market, demand_curve, estimate
from envysim.config.study_markets import estimate_file
from envysim.studies.choices import read_choices
from envysim.studies.columns import open_table
from envysim.tables import table_kind
from envysim.tables.options import StudyOptions
from tests.support import studies
from tests.support.files import refusal, said


def read(table, keys=None, **options):
    return read_choices(open_table(table, StudyOptions.checked(options), "choices"), **keys or {})


def design(study):
    return [part.tolist() for part in (study.tasks.x, study.tasks.choice, study.tasks.owner)]


def proposed(message, key):
    """The values that a question offers for an option."""
    starts = (found.end() for found in re.finditer(rf"\b{key}=", message))
    return [json.JSONDecoder().raw_decode(message, start)[0] for start in starts]


def kind(table):
    return table_kind(table.to_csv(index=False).encode(), "t.csv")


@pytest.fixture
def forced(tastes):
    """Three products a task, and no "none"."""
    table = studies.choices(tastes, tasks=8, none=False)
    return table.assign(alt=np.resize([1, 2, 3], len(table)))


def widened(table, header, names):
    wide = table.pivot(index=["respondent", "task"], columns="alt")
    choice = wide.pop("chosen").to_numpy().argmax(axis=1)
    wide.columns = [header.format(stem=stem, name=names[alt - 1]) for stem, alt in wide.columns]
    wide = wide.reset_index().sort_values(
        "respondent", key=lambda r: r.str[1:].astype(int), kind="stable"
    )
    return wide, choice[wide.index]


@pytest.mark.parametrize(
    ("header", "names", "answers"),
    [
        ("{stem}_{name}", "ABC", "ABC"),
        ("{stem}.{name}", "ABC", "abc"),
        ("{stem}{name}", "123", ["choice1", "choice2", "choice3"]),
        ("{stem} {name}", "ABC", "123"),
        ("alt{name}_{stem}", "123", "123"),
        ("Option {name} - {stem}", "ABC", "ABC"),
    ],
)
def test_a_wide_table_gives_the_long_ones_tasks(forced, header, names, answers):
    wide, choice = widened(forced, header, names)
    wide["choice"] = np.array(list(answers))[choice]
    for table in (wide, wide.drop(columns="task"), wide.rename(columns=str.upper)):
        assert design(read(table)) == design(read(forced))
        assert kind(table) == "choices"


def test_a_wide_table_with_availability_and_an_unknown_word_for_price(forced):
    names = ["TRAIN", "SM", "CAR"]
    table = forced.assign(av=1 * ((forced["chosen"] == 1) | (forced.index % 5 > 0)))
    wide, choice = widened(table.rename(columns={"price": "CO"}), "{name}_{stem}", names)
    wide["CHOICE"] = choice + 1
    assert proposed(refusal(read, wide), "price") == ["NAME"]
    long = table[table["av"] == 1].assign(alt=lambda t: np.array(names)[t["alt"] - 1])
    assert design(read(wide, price="CO")) == design(read(long.drop(columns="av")))
    assert "was chosen, but" in refusal(read, wide, price="CO", alternatives=names[::-1])
    from_0 = wide.assign(CHOICE=choice)
    assert proposed(refusal(read, from_0, price="CO"), "alternatives") == [names]
    assert design(read(from_0, price="CO", alternatives=names)) == design(read(wide, price="CO"))


def test_none_in_a_wide_table(tasks):
    table = tasks.assign(alt=np.resize([1, 2, 3, 4], len(tasks)))
    wide, choice = widened(table, "{stem}_{name}", "ABCD")
    wide = wide.filter(regex="(?<!_D)$")
    assert design(read(wide.assign(choice=np.array([*"ABC", "Neither"])[choice]))) == design(
        read(tasks)
    )
    coded = wide.assign(choice=choice + 1)
    assert proposed(refusal(read, coded), "unanswered") == ["none", "skip"]
    assert design(read(coded, {"unanswered": "none"})) == design(read(tasks))


@pytest.mark.parametrize("filler", [0, None])
def test_the_chosen_number_on_a_tasks_first_row(forced, filler):
    number = forced["alt"][forced["chosen"] == 1].repeat(3).to_numpy()
    table = forced.assign(chosen=np.where(forced["alt"] == 1, number, filler))
    pointed = table.assign(alt=table["alt"].map("{:.1f}".format))
    assert design(read(pointed)) == design(read(forced))
    assert design(read(table)) == design(read(table.drop(columns="alt"))) == design(read(forced))


def test_unknown_headers_get_one_question_each_and_then_the_tidy_study(tasks, tmp_path):
    names = {"respondent": "deelnemer", "task": "scherm", "chosen": "keuze", "price": "prijs"}
    table, options = tasks.rename(columns=names), {}
    assert kind(table) == "choices"
    table.to_csv(tmp_path / "t.csv", index=False)
    for role in ("price", "chosen", "task", "respondent"):
        message = refusal(estimate_file, tmp_path / "t.csv", None, options, "pass ")
        assert {names[role], "NAME"} & {*proposed(message, role)}
        options[role] = names[role]
    assert design(read(table, **options)) == design(read(tasks))


def test_tasks_that_are_read_as_offers_contradict_themselves(tasks):
    message = refusal(demand_curve, tasks.dropna())
    assert proposed(message, "task") and demand_curve(
        tasks.dropna(), yes=proposed(message, "yes")[0]
    )


@pytest.mark.parametrize("word", ["No purchase", "NONE: I wouldn't choose any", "Opt-out", "Keins"])
def test_none_under_another_name(tasks, word):
    table, options = tasks.fillna({"body": word, "price": 0}), {}
    if word == "Keins":
        options["none_label"] = proposed(refusal(read, table), "none_label")[0]
    assert design(read(table, **options)) == design(read(tasks))


def test_a_constant_for_none_under_another_name(tasks):
    table = tasks.assign(ASC4=1 * tasks["price"].isna()).fillna({"price": 0})
    assert proposed(refusal(read, table), "none") == ["ASC4"]
    assert design(read(table, none="ASC4")) == design(read(tasks))


def test_availability_time_and_price_codes(forced):
    offered = 1 * ((forced["chosen"] == 1) | (forced.index % 4 > 0))
    expected = design(read(forced[offered == 1]))
    shelf = forced.assign(price=forced["price"] * offered, Available=offered)
    assert design(read(shelf)) == expected
    assert proposed(refusal(read, forced.assign(lieferbar=offered)), "available") == ["lieferbar"]
    assert design(read(forced.assign(lieferbar=offered), available="lieferbar")) == expected
    for name in ("time", "source", "row"):
        assert design(read(forced.rename(columns={"litres": name}))) == design(read(forced))
    coded, levels = (
        forced.assign(price=forced["price"] // 10 - 1),
        dict(enumerate(studies.PRICES, 1)),
    )
    assert "codes" in said(read(coded))
    assert estimate(coded, price=levels, draws=100, chains=1, holdout=0).tested_prices == (20, 60)


def dual_response(tastes, tasks):
    """The best of three, and then whether that beats buying nothing."""
    table = studies.choices(tastes, tasks=tasks, none=False)
    rng, own = np.random.default_rng(3), tastes.loc[tastes.index.repeat(3 * tasks)]
    utility = (own[studies.COLUMNS].to_numpy() * studies.profiles(table)).sum(axis=1)
    utility += (own["price"] * table["price"].to_numpy() - own["none"]).to_numpy()
    utility = (utility + rng.gumbel(size=len(table))).reshape(-1, 3)
    buys = utility.max(axis=1) > rng.gumbel(size=len(utility))
    chosen = utility == utility.max(axis=1, keepdims=True)
    return table.assign(chosen=1 * chosen.ravel()), buys.repeat(3)


def test_every_form_of_a_dual_response_gives_the_same_tasks(tastes):
    table, buys = dual_response(tastes, 8)
    study = read(table.assign(none=1 * ~buys))
    assert len(study.tasks.sizes) == 320 + (~buys).sum() // 3 and "320 tasks" in study.notes[0]
    on_chosen = pd.Series(buys).map({True: "Yes", False: "No"}).where(table["chosen"] == 1)
    for more in (
        {"Would you buy it?": on_chosen},
        {"buy": buys},
        {"none": table["chosen"] * ~buys},
    ):
        assert design(read(table.assign(**more))) == design(study)
    assert proposed(said(read(table.assign(kauf=buys))), "buy") == ["kauf"]
    assert design(read(table.assign(kauf=2 + 3 * buys), buy="kauf", yes=[4, 5])) == design(study)


@pytest.mark.slow
def test_a_dual_response_recovers_the_truth():
    truth = studies.partworths(300, seed=2)
    table, buys = dual_response(truth, 10)
    found = estimate(table.assign(buy=buys), draws=4000, chains=2, holdout=0).population
    for name, mean in studies.true_means().items():
        estimated, low, high = found.loc[name]
        assert abs(estimated - mean) < high - low < max(abs(mean), 0.5), name


VALUES = np.random.default_rng(0).uniform(5, 20, 60)
RUNGS = [8, 11, 14, 17]
YES = VALUES[:, None] >= RUNGS


def curve(table, **options):
    return (
        demand_curve(table, **options).to_frame()[["price", "share"]].round(3).to_numpy().tolist()
    )


def ladder(header, yes="Yes", no="No"):
    return pd.DataFrame(
        np.where(YES, yes, no), columns=[header.format(n=n + 1, p=p) for n, p in enumerate(RUNGS)]
    )


TRUE_CURVE = np.column_stack([RUNGS, YES.mean(axis=0)]).round(3).tolist()


@pytest.mark.parametrize(
    "header",
    [
        "Would you pay ${p} for a 500 ml jar?",
        "Q{n}. Buy 6 eggs at {p},00 €?",
        "Q{n}: 2 tickets for {p}",
        "Was $25, now ${p}",
        "Buy it? [EUR {p}]",
        "price_{p}",
    ],
)
def test_the_price_among_a_headers_numbers(header):
    assert curve(ladder(header)) == TRUE_CURVE
    assert demand_curve(ladder(header)).tested_prices == {"product": (8, 17)}


@pytest.mark.parametrize("header", ["Q7_{n}", "Q1{n}", "GG_{n}", "buy{n}", "Q3.{n}"])
def test_a_questions_number_is_no_price(header, tmp_path):
    table = ladder(header)
    assert proposed(refusal(demand_curve, table), "price") == ["NAME"]
    status = ["Imported Spam", "Offline Survey Preview", "Survey Test", *["IP Address"] * len(YES)]
    rows = pd.concat([table[:3].replace("No", "Yes"), table])
    rows.insert(0, "Status", status)
    rows.insert(0, "StartDate", "2031-03-02")
    questions = ["Start Date", "Response Type", *(f"Would you buy 2? - ${p}" for p in RUNGS)]
    head, body = rows.to_csv(index=False).split("\n", 1)
    (tmp_path / "t.csv").write_text(f"{head}\n{','.join(questions)}\n{body}")
    assert curve(tmp_path / "t.csv") == TRUE_CURVE
    assert table_kind((tmp_path / "t.csv").read_bytes(), "t.csv") == "offers"
    assert "Left out 3 responses" in said(demand_curve(tmp_path / "t.csv"))


def test_worded_answers_read_and_a_scale_asks_what_counts_as_yes():
    assert curve(ladder("${p}", "Yes, I would", "No - too dear")) == TRUE_CURVE
    points = np.where(YES, 4, 1) + np.arange(len(YES))[:, None] % 2
    words = np.array(["", "Definitely not", "Probably not", "", "Probably", "Definitely would buy"])
    for cells in (points, words[points], 1 + YES):
        table = pd.DataFrame(cells, columns=[f"${price}" for price in RUNGS])
        assert curve(table, yes=proposed(refusal(demand_curve, table), "yes")[0]) == TRUE_CURVE
        assert kind(table.rename_axis("id").reset_index()) == "offers"


def double_bounded(people):
    rng = np.random.default_rng(1)
    first, value = rng.choice([8, 12, 16], people), rng.uniform(0, 32, people)
    one = value >= first
    second = np.where(one, first + 4, first - 4)
    return first, one, second, value >= second


def test_every_form_of_double_bounded_answers_gives_the_same_curve():
    first, one, second, two = double_bounded(300)
    expected = curve(pd.DataFrame({"bid1": first, "R1": one, "bid2": second, "R2": two}))
    pair = np.char.add(np.where(one, "y", "n"), np.where(two, "y", "n"))
    bids = pd.DataFrame({"First bid": first, "Lower bid": first - 4, "Higher bid": first + 4})
    counts = pd.crosstab(first, pair).rename_axis("T1").reset_index()
    for table in (
        bids.assign(result=np.char.upper(pair)),
        bids.assign(answer1=one, answer2=two),
        bids.assign(answer=one, answer_down=two & ~one, answer_up=two & one),
        bids.join(pd.get_dummies(pair)),
        pd.DataFrame({"bid1": first, "bid2": second, "answers": pair}),
        pd.DataFrame({"bid": first, "answer": one, "bid2": second, "answer2": two}),
        pd.DataFrame({"Initial bid": first, "Initial answer": one}).join(
            pd.DataFrame({"Follow-up bid": second, "Follow-up answer": two})
        ),
        bids.assign(resp1=one, resp2=two),
        counts.assign(TU=counts["T1"] + 4, TL=counts["T1"] - 4),
    ):
        assert (curve(table), kind(table)) == (expected, "offers")
    table = pd.DataFrame({"bid": first, "omlaag": first - 4, "omhoog": first + 4, "x": pair})
    assert "omhoog" in proposed(refusal(demand_curve, table), "higher")
    assert curve(table, higher="omhoog", lower="omlaag") == expected
    assert "must follow a yes" in refusal(demand_curve, table, higher="omlaag", lower="omhoog")


def test_double_bounded_answers_recover_the_truth():
    first, one, _, two = double_bounded(4000)
    table = pd.DataFrame({"bid": first, "bidh": first + 4, "bidl": first - 4, "R1": one, "R2": two})
    price, share = np.transpose(curve(table))
    assert share == pytest.approx(1 - price / 32, abs=0.025)


def values_of(table, products, **keys):
    market = conjoint_market(partworths=table, products=products, tested_prices=[20, 60], **keys)
    return market.survey.valuations.value / 1e6


def effects_coded(tastes):
    mean = tastes[studies.COLUMNS[:3]].mean(axis=1)
    return tastes.assign(
        none=tastes["none"] - mean, **tastes[studies.COLUMNS[:3]].sub(mean, axis=0)
    )


def test_an_omitted_level_follows_its_coding(tastes, products):
    expected = pytest.approx(values_of(tastes, products), abs=1e-4)
    effects, dummy = (
        effects_coded(tastes).drop(columns="body_steel"),
        tastes.drop(columns="body_glass"),
    )
    assert proposed(refusal(values_of, effects, products), "coding") == ["effects", "dummy"]
    assert values_of(effects, products, coding="effects") == expected
    assert values_of(dummy, products, coding="dummy") == expected
    slip = products.assign(body=["stele", "glass", "steel"])
    assert "did not test 'steel'" in refusal(values_of, effects, slip, coding="effects")


@pytest.mark.parametrize("name", ["none_util", "No buy", "ASC_optout", "Nichts"])
def test_the_part_worth_of_none_under_another_name(tastes, products, name, tmp_path):
    tastes.rename(columns={"none": name}).to_csv(tmp_path / "t.csv", index=False)
    table = {"file": str(tmp_path / "t.csv")}
    if name == "Nichts":
        table["none"] = proposed(refusal(values_of, table, products), "none")[0]
    assert values_of(table, products) == pytest.approx(values_of(tastes, products))


def test_an_export_that_centres_every_number_asks_for_the_centres(tastes, products):
    table = effects_coded(tastes).assign(RLH=0.6)
    table["none"] -= table.eval("40 * price + 1.5 * litres + 0.5 * quiet")
    message = refusal(values_of, table, products)
    assert all(
        proposed(message, key) for key in ("price_centre", "centres.litres", "centres.quiet")
    )
    assert proposed(refusal(values_of, table, products, price_centre=40), "centres.litres")
    found = values_of(table, products, price_centre=40, centres={"litres": 1.5, "quiet": 0.5})
    assert found == pytest.approx(values_of(tastes, products), abs=1e-4)


def test_one_exponent_does_not_undo_zero_centred_differences(tastes, products):
    table = effects_coded(tastes).drop(columns="respondent").mul(np.linspace(50, 90, 40), axis=0)
    keys = {"partworths": table, "products": products, "exponent": 1 / 70, "price_centre": 0}
    assert "multiplier for each respondent" in said(conjoint_market(**keys))


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace(",", ";").replace(".", ",").encode("cp1252"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.upper().encode(),
        lambda text: f"Spring study, wave 2\n\n{text}".encode(),
    ],
    ids=["semicolons", "utf-16", "capitals", "title"],
)
def test_every_reader_takes_a_file_however_it_was_saved(save, forced, tastes, products, tmp_path):
    def saved(table):
        (tmp_path / "t.csv").write_bytes(save(table.to_csv(index=False)))
        return tmp_path / "t.csv"

    wide, choice = widened(forced, "{stem}_{name}", "ABC")
    for table in (forced, wide.assign(choice=np.array([*"ABC"])[choice])):
        assert design(read(saved(table))) == design(read(forced))
    assert curve(saved(ladder("Buy at €{p}?"))) == TRUE_CURVE
    assert values_of(saved(tastes), products) == pytest.approx(values_of(tastes, products))
    assert values_of(tastes, saved(products)) == pytest.approx(values_of(tastes, products))


def test_another_question_with_an_amount_is_no_rung():
    table = ladder("Would you buy at ${p}?").assign(**{"Do you earn over $50,000?": "Yes"})
    assert curve(table) == TRUE_CURVE and "earn over" in said(demand_curve(table))
    reworded = table.rename(columns={"Would you buy at $17?": "And at $17?"})
    assert curve(reworded) == TRUE_CURVE


def test_effects_coded_choices_value_the_omitted_level(tasks):
    body = tasks["body"]
    coded = {f"body_{b}": 1 * (body == b) - 1 * (body == "steel") for b in ("glass", "plastic")}
    fit = estimate(tasks.drop(columns="body").assign(**coded), draws=100, chains=1, holdout=0)
    products = {b: {"body": b, "litres": 1} for b in studies.LEVELS["body"]}
    products["average"] = {"body_glass": 0, "body_plastic": 0, "litres": 1}
    values = conjoint_market(partworths=fit, products=products).survey.valuations.value
    values = values.reshape(-1, 4) / 1e6
    assert values[:, :3].mean(axis=1) == pytest.approx(values[:, 3], abs=1e-4)


def test_numbered_responses_without_a_price_header_are_still_choices(forced):
    number = forced["alt"][forced["chosen"] == 1].repeat(3).to_numpy() * (forced["alt"] == 1)
    table = forced.drop(columns="chosen").rename(columns={"alt": "Concept", "price": "Att 4"})
    assert kind(table.assign(Response=number)) == "choices"
    assert design(read(table.assign(Response=number), price="Att 4")) == design(read(forced))


def test_a_wide_table_with_unknown_headers_is_asked_about(forced, tmp_path):
    names, fit = np.array(["beach", "pier", "boat"]), {"draws": 100, "chains": 1, "holdout": 0}
    wide, choice = widened(forced, "{stem}.{name}", names)
    wide.assign(mode=names[choice]).to_csv(tmp_path / "t.csv", index=False)
    assert proposed(refusal(estimate_file, tmp_path / "t.csv", None, {}, ""), "chosen")[0] == "mode"
    wide, choice = widened(forced.rename(columns={"price": "tc"}), "{stem}{name}", "123")
    (wide := wide.assign(choice=choice + 1)).to_csv(tmp_path / "t.csv", index=False)
    assert kind(wide) == "choices"
    assert estimate_file(tmp_path / "t.csv", None, {"price": "tc", **fit}, "").tested_prices == (
        20,
        60,
    )
    alone = read(wide.drop(columns=["respondent", "task"]), price="tc", respondent="task")
    assert alone.tasks.people == len(wide)


def test_a_dual_response_under_any_header_is_no_attribute(forced):
    answers = np.where(forced["chosen"] == 1, np.where(forced["task"] % 3, "yes", "no"), "")
    table = forced.assign(really=answers)
    assert proposed(refusal(read, table), "buy") == ["really"]
    assert design(read(table, buy="really")) == design(read(forced.assign(buy=answers)))


def test_a_time_in_words_is_an_attribute(forced):
    times = np.random.default_rng(0).choice(["1 day", "3 days"], len(forced))
    assert "time" in [each.name for each in read(forced.assign(time=times)).attributes]


def test_none_may_fill_every_attribute_with_its_name(tasks):
    is_none, table = np.resize([False, False, False, True], len(tasks)), tasks.astype(object)
    table.loc[is_none, table.columns.difference(["respondent", "task", "chosen", "price"])] = (
        "Aucun"
    )
    assert "Aucun" in proposed(refusal(read, table), "none_label")
    assert design(read(table, none_label="Aucun")) == design(read(tasks))


def test_a_wide_table_in_another_language_asks_for_the_choice(forced, tmp_path):
    wide, choice = widened(forced.rename(columns={"price": "Preis"}), "{stem}_{name}", "123")
    wide.assign(Wahl=choice + 1).to_csv(tmp_path / "t.csv", index=False)
    assert "Wahl" in proposed(refusal(estimate_file, tmp_path / "t.csv", None, {}, ""), "chosen")


def rungs(*headers):
    return pd.DataFrame([[1, 1, 0], [1, 0, 0], [1, 1, 1]], columns=headers)


@pytest.mark.parametrize(
    ("headers", "cause"),
    [
        (("Frage 5", "Frage 6", "Frage 7"), "question number"),
        (("G1[SQ002]", "G1[SQ003]", "G1[SQ004]"), "question number"),
        (("90p", "£1.20", "£1.50"), "different units"),
        (("$900", "$1.2k", "$1.5k"), "different units"),
    ],
)
def test_numbers_in_headers_that_are_no_plain_prices(headers, cause):
    assert cause in refusal(demand_curve, rungs(*headers))


def test_prices_in_names_that_can_have_no_point():
    curve = demand_curve(rungs("buy_6_99", "buy_8_49", "buy_9_99"))
    assert curve.tested_prices == {"product": (6.99, 9.99)}


def test_previews_in_another_language_are_no_answers():
    table = rungs("$2", "$3", "$4").assign(Antworttyp=["Umfragevorschau", "IP", "IP"])
    assert demand_curve(table).to_frame()["asked"].tolist() == [2, 2, 2]


def test_other_headers_of_double_bounded_answers():
    tidy = pd.DataFrame({"bid1": 8, "R1": [1, 1, 0, 0], "bid2": [12, 12, 4, 4], "R2": [1, 0] * 2})
    followed = tidy.set_axis(["bid", "answer", "followup_bid", "followup_answer"], axis=1)
    branched = tidy.drop(columns="bid2").assign(bid_if_yes=12, bid_if_no=4)
    for table in (followed, branched):
        assert demand_curve(table).to_frame().equals(demand_curve(tidy).to_frame())


def test_an_omitted_level_beside_columns_that_r_has_named():
    worths = pd.DataFrame({"BrandAcme": [0.5, 0.2], "BrandBolt": [0.25, -1], "price": -0.1})
    keys = {"products": {"X": {"Brand": "Core"}}, "tested_prices": [10, 30]}
    worths = worths.assign(none=-3)
    assert proposed(refusal(conjoint_market, partworths=worths, **keys), "coding") == [
        "effects",
        "dummy",
    ]
    market = conjoint_market(partworths=worths, coding="effects", **keys)
    assert market.values.toarray().ravel().tolist() == [22.5, 38]
