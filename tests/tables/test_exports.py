"""Files as survey tools, R, pandas and Stata write them. All answers are invented."""

import csv
import io
import json

import pandas as pd
import pytest

from envysim import Market
from tests.support.files import market_of, refusal, said, wants, workbook

BOATS = [[30, 22], [25, 28.5], [18, 0]]


def values(market):
    return market.values.toarray().tolist()


def text(rows, separator=","):
    out = io.StringIO()
    csv.writer(out, delimiter=separator).writerows(rows)
    return out.getvalue()


def qualtrics(labels):
    """Three answers, with a preview and an abandoned response between them."""
    real, preview, yes, no = ("IP Address", "Survey Preview", "True", "False") if labels else "0110"
    ask = "What is the most you would pay for a day's hire? - "
    columns = {
        "StartDate": ("Start Date", ["2031-03-02 10:00:00"] * 5),
        "EndDate": ("End Date", ["2031-03-02 10:04:00"] * 5),
        "Status": ("Response Type", [preview, real, real, real, real]),
        "IPAddress": ("IP Address", ["", *["192.0.2.7"] * 4]),
        "Progress": ("Progress", [100, 100, 12, 100, 80]),
        "Duration (in seconds)": ("Duration (in seconds)", [9, 240, 5, 180, 300]),
        "Finished": ("Finished", [yes, yes, no, yes, no]),
        "RecordedDate": ("Recorded Date", ["2031-03-02 10:04:01"] * 5),
        "ResponseId": ("Response ID", ["R_p", "R_a", "R_x", "R_b", "R_c"]),
        "RecipientLastName": ("Recipient Last Name", [""] * 5),
        "RecipientEmail": ("Recipient Email", [""] * 5),
        "ExternalReference": ("External Data Reference", [""] * 5),
        "LocationLatitude": ("Location Latitude", [10.5] * 5),
        "LocationLongitude": ("Location Longitude", [-20.5] * 5),
        "DistributionChannel": ("Distribution Channel", ["anonymous"] * 5),
        "UserLanguage": ("User Language", ["EN"] * 5),
        "Q_RecaptchaScore": ("Q_RecaptchaScore", [0.9] * 5),
        "Q1": ("Do you agree to take part?", ["Yes" if labels else 1] * 5),
        "Q2": ("How old are you?", [1, 31, "", 58, 44]),
        "Q3_1": (ask + "Kayak", [1, 30, "", "$25", 18]),
        "Q3_2": (ask + "Canoe", [1, 22, "", 28.5, "no idea" if labels else -99]),
        "Q4_Page Submit": ("Timing - Page Submit", [1.5, 20.1, "", 31.2, 9.9]),
        "Q5": ("How much did you pay last time?", ["", 20, "", 15, ""]),
        "Q6_4_TEXT": (
            "Where did you hear of us? - Other - Text",
            ["", "radio", "", "4 friends", ""],
        ),
        "condition": ("condition", [1, 2, 1, 2, 1]),
    }
    ids = [json.dumps({"ImportId": name}) for name in columns]
    questions, cells = zip(*columns.values(), strict=True)
    return [list(columns), list(questions), ids, *map(list, zip(*cells, strict=True))]


SURVEY_MONKEY = [
    [
        *("Respondent ID", "Collector ID", "Start Date", "End Date", "IP Address", "Email Address"),
        *("First Name", "Last Name", "Custom Data 1", "What is your age?"),
        *("How much would you be willing to pay?", "", "Which do you own?", "", "Anything else?"),
    ],
    [
        *[""] * 9,
        "Response",
        "Kayak",
        "Canoe",
        "Tent",
        "Other (please specify)",
        "Open-Ended Response",
    ],
    *(
        [
            *(118000000001 + n, 446000001, "03/02/2031 10:00:01 AM", "03/02/2031 10:04:00 AM"),
            *("192.0.2.7", "", "", "", "", "25-34", kayak, canoe or "", "Tent", "", "no" * n),
        ]
        for n, (kayak, canoe) in enumerate(BOATS)
    ),
]
GOOGLE_FORMS = [
    [
        *("Timestamp", "Email Address", "Score", "Name", "Most you would pay? [Kayak]"),
        *("Most you would pay? [Canoe]", "How many trips a year?", "Any comments?"),
    ],
    ["2031/03/02 10:00:01 AM GMT+1", "a@example.org", "0 / 0", "Ann", 30, "22 dollars", 3, ""],
    ["2031/03/02 11:00:01 AM GMT+1", "a@example.org", "0 / 0", "Ann", 25, "$28.50", 12, "5 stars"],
    ["2031/03/02 12:00:01 PM GMT+1", "", "0 / 0", "", 18, "wouldn't", "2-3", "10"],
]
MICROSOFT_FORMS = [
    ["ID", "Start time", "Completion time", "Email", "Name", "Kayak", "Canoe"],
    *(
        [n + 1, "3/2/31 10:00", "3/2/31 10:04", "anonymous", "", *row]
        for n, row in enumerate(BOATS)
    ),
]
OLD_QUALTRICS = [
    ["V1", "V2", "V3", "V4", "V5", "V6", "Q1_1", "Q1_2"],
    [
        "ResponseID",
        "ResponseSet",
        "IPAddress",
        "StartDate",
        "EndDate",
        "Finished",
        "Kayak",
        "Canoe",
    ],
    *([f"R_{n}", "Default", "", "2031-03-02", "2031-03-02", 1, *r] for n, r in enumerate(BOATS)),
]
EXPORTS = {
    "qualtrics, values": qualtrics(False),
    "qualtrics, labels": qualtrics(True),
    "qualtrics, two rows": [row for n, row in enumerate(qualtrics(True)) if n != 2],
    "old qualtrics": OLD_QUALTRICS,
    "surveymonkey": SURVEY_MONKEY,
    "google forms": GOOGLE_FORMS,
    "microsoft forms": MICROSOFT_FORMS,
}
SAVED = {
    "csv": text,
    "double-spaced": lambda rows: text(rows).replace("\n", "\n\n"),
    "tsv": lambda rows: text(rows, "\t").encode("utf-16"),
    "xlsx": lambda rows: workbook(Sheet0=rows),
    "through pandas": lambda rows: pd.read_csv(io.StringIO(text(rows))).to_parquet(),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("tool", EXPORTS)
def test_an_export_is_read_as_it_comes(tool, saved):
    market = market_of(SAVED[saved](EXPORTS[tool]))
    assert values(market) == BOATS and "Priced as" not in said(market)


def test_what_an_export_loses_is_said():
    market = market_of(text(qualtrics(True)))
    assert (market.consumers, market.items) == (("R_a", "R_b", "R_c"), ("Q3_1", "Q3_2"))
    for name in qualtrics(True)[0]:
        assert repr(name) in said(market)
    for part in ("preview", "unfinished and empty", "Kept 1 unfinished", "'no idea'", "- Kayak"):
        assert part in said(market)
    assert market_of(text(SURVEY_MONKEY)).items == ("Kayak", "Canoe")


def test_options_work_on_an_export():
    data = text(qualtrics(True))
    assert values(market_of(data, header=1, skip_rows=[2, 3], item_columns="Q3_*")) == BOATS
    market = market_of(data, attributes="Q2", segment="condition")
    assert (market.attributes["Q2"].tolist(), market.segments) == ([31, 58, 44], ("2", "2", "1"))
    assert "No question in t.csv plainly asks" in said(market_of(text(OLD_QUALTRICS)))


def test_a_timestamp_alone_excuses_no_typing_error():
    assert "'3,5O' is not" in refusal(market_of, 'Timestamp,a\n10:00,2\n10:05,"3,5O"\n')


@pytest.mark.parametrize(
    "content",
    [
        '"kayak" "canoe"\n"1" 30 22\n"2" 25 28.5\n"3" 18 NA\n',
        '"kayak","canoe"\n"Ann",30,22\n"Bo",25,28.5\n"Cy",18,NA\n',
        '"id";"kayak";"canoe"\n"1";"a";30;22\n"2";"b";25;28,5\n"3";"c";18;NA\n',
        "kayak\tcanoe\n1\t30\t22\n2\t25\t28.5\n3\t18\t\n",
        "kayak canoe\n1 30 22\n2 25 28.5\n3 18 NA\n",
        '"kayak" "canoe"\n30 22\n25 28.5\n18 NA\n',
    ],
)
def test_r_tables(content):
    market = market_of(content)
    assert (market.items, values(market)) == (("kayak", "canoe"), BOATS)


def test_a_table_without_a_header():
    assert 'header="none"' in refusal(market_of, "Ann,3,4\nBo,5,\n")
    expected = {"Ann": {"B": 3, "C": 4}, "Bo": {"B": 5}}
    assert wants(market_of("Ann,3,4\nBo,5,\n", header="none")) == expected
    assert wants(market_of("Ann,x,4\n", header="none", layout="long")) == {"Ann": {"x": 4}}
    assert len(market_of("1," * 300 + "1\n", header="none").notes) == 1


LONG = pd.DataFrame(
    [(who, drink, size) for who in ("Ann", "Bo") for drink in ("Coffee", "Tea") for size in "LS"],
    columns=["shop", "drink", "size"],
).assign(value=range(1, 9))
NAMES = ("Coffee L", "Coffee S", "Tea L", "Tea S")


@pytest.mark.parametrize(
    ("frame", "items"),
    [
        (LONG.pivot(index="shop", columns=["drink", "size"], values="value"), NAMES),
        (LONG.pivot(index="shop", columns=["drink", "size"]), NAMES),
        (
            LONG.assign(item=list("abcd") * 2).pivot(
                index="shop", columns="item", values=["value"]
            ),
            tuple("abcd"),
        ),
    ],
)
def test_a_pivoted_frame_and_its_file(frame, items):
    for market in (Market.from_frame(frame), market_of(frame.to_csv())):
        assert (market.consumers, market.items) == (("Ann", "Bo"), items)
        assert values(market) == [[1, 2, 3, 4], [5, 6, 7, 8]]


@pytest.mark.parametrize("version", [114, 118])
def test_stata(version):
    frame = pd.DataFrame(BOATS, columns=["q1", "q2"], dtype="float32").assign(q3=[5, 1, 2])
    frame["segment"] = pd.Categorical(["city", "rural", "city"])
    labels = {"q1": "WTP for a kayak", "q2": "WTP for a canoe", "q3": "How often do you paddle?"}
    out = io.BytesIO()
    frame.to_stata(out, version=version, variable_labels=labels)
    market = market_of(out.getvalue())
    assert (values(market), market.segments) == (BOATS, ("city", "rural", "city"))
    assert "as a Stata file" in refusal(market_of, out.getvalue()[:150])


def test_spss_is_named():
    assert "an SPSS file" in refusal(market_of, b"$FL2@(#) IBM SPSS STATISTICS" + bytes(200))
