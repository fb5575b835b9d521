import json

import pandas as pd
import pytest

import envysim
from envysim.experiments.rivalry import courses_of, rivalry_findings
from envysim.views.sections import sections
from envysim.wording import Wording


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        ([[5, 5, 5]], "never change"),
        ([[9, 7, 6, 6, 6], [9, 6, 6, 6, 6]], "settle by round 3"),
        ([[9, 8, 7, 6, 5]], "are still falling at the end"),
        ([[9, 5, 4, 8, 3, 7, 2, 6, 1]], "neither settle nor repeat"),
        (
            [[5, 4, 3] * 2, [5, 4] * 3, [5, 4, 4, 4, 4, 4]],
            "cycle every 2 to 3 rounds in 2 of 3 runs and settle by round 2 in 1 of 3 runs",
        ),
    ],
)
def test_the_course_of_prices_in_words(runs, words):
    rows = [
        {"replication": number, "round": round, "prices": json.dumps({"tart": price})}
        for number, prices in enumerate(runs)
        for round, price in enumerate(prices, 1)
    ]
    sellers = pd.DataFrame(rows).assign(policy="p", seller="us", profit=1, share=1)
    assert (
        list(rivalry_findings(sellers, courses_of(sellers), ["p"], Wording()))[-1]
        == f"Under “p”, prices {words}."
    )


def test_findings_and_the_report_show_the_sellers(tmp_path):
    (tmp_path / "values.csv").write_text("consumer,ours,theirs\nann,9,5\nbob,8,\ncy,,4\ndee,1,1\n")
    rival = {"prices": {"theirs": 3.5}, "policy": {"follow": {"theirs": "ours"}, "undercut": 0.5}}
    results = envysim.run(
        {
            "market": {"valuations": tmp_path / "values.csv", "competitors": {"rival": rival}},
            "simulation": {"rounds": 5, "replications": 2},
            "policies": {"held": {"prices": {"ours": 6}}},
        }
    )
    # Cy, one of four, buys from the rival in the first of five rounds.
    assert "Under “held”, prices settle by round 2." in results.findings
    assert "we sell to 50.0% of consumers and “rival” to 5.0%" in " ".join(results.findings)
    (section,) = (each for each in sections(results) if "competitors" in each.title)
    ours, theirs = section.parts[0].draw().axes[0].lines
    assert ours.get_ydata().tolist() == [6] * 5
    assert theirs.get_ydata().tolist() == [3.5] + [5.5] * 4


def test_a_sweep_of_one_price_says_once_that_it_breaks_the_rules(tmp_path):
    (tmp_path / "values.csv").write_text("consumer,loaf\na,8\n")
    scenario = {
        "market": {"valuations": str(tmp_path / "values.csv"), "prices": {"step": 1}},
        "simulation": {"rounds": 1, "replications": 2},
        "policies": {"list": {"prices": {"loaf": 3}}},
        "sweep": {"grid": {"policies.list.prices.loaf": [1.5, 2.25, 3.5, 4.5, 5]}},
    }
    (note,) = envysim.sweep(scenario, workers=1).notes
    assert "loaf costs 1.50" in note
    assert note.endswith("3 more notes say the same with other numbers.")
