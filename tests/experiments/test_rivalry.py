import numpy as np
import pytest

import envysim
from envysim.experiments.rivalry import course_of
from envysim.views.sections import sections


@pytest.mark.parametrize(
    ("prices", "course"),
    [
        ([5, 5, 5], ("held", 0)),
        ([9, 7, 6, 6, 6], ("settled", 3)),
        ([9, 7, 6.000001, 6, 6.000001], ("settled", 3)),
        ([9, 8, 7, 6, 6], ("moving", 0)),
        ([9] * 4 + [8] * 4 + [7] * 4 + [6] * 4, ("moving", 0)),
        ([9, 5, 4, 3, 5, 4, 3, 5], ("cycle", 3)),
        ([5, 5, np.nan, np.nan] * 2, ("cycle", 4)),
        ([9, 5, 4, 8, 3, 7, 2, 6, 1], ("swinging", 0)),
    ],
)
def test_the_course_of_prices(prices, course):
    assert course_of(np.array(prices, dtype=float)[:, None]) == course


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
