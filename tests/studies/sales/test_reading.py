import numpy as np
import pandas as pd
import pytest

from envysim import InputError, size_limits
from envysim.studies.columns import open_table
from envysim.studies.sales.reading import read_history
from envysim.tables.sales import SalesOptions

WEEKS = pd.date_range("2024-01-01", periods=12, freq="7D")
PLAIN = pd.DataFrame({"date": WEEKS, "item": "tea", "price": [2, 2.5] * 6, "units": [9, 5] * 6})


def read(table, promotions=None, **options):
    return read_history(open_table(table, SalesOptions.checked(options), "history"), promotions)


def figures(history):
    rows = history.rows.sort_values(["store", "period", "item"])
    return history.calendar.period, rows[["period", "price", "units"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "form",
    ["%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y%m%d", "%G-W%V", "%d %b %Y", "%A, %B %d, %Y 09:30"],
)
def test_dates_as_people_write_them(form):
    assert figures(read(PLAIN.assign(date=WEEKS.strftime(form)))) == figures(read(PLAIN))


def test_a_spreadsheets_serial_numbers_and_a_year_beside_a_week():
    assert figures(read(PLAIN.assign(date=45292 + 7 * np.arange(12)))) == figures(read(PLAIN))
    numbered = PLAIN.drop(columns="date").assign(year=2024, week=range(1, 13))
    assert figures(read(numbered)) == figures(read(PLAIN))


@pytest.mark.parametrize("form", ["%b %Y", "%Y-%m", "%d/%m/%Y", "%m/%d/%Y", "%b-%y"])
def test_months(form):
    months = pd.date_range("2023-07-01", periods=12, freq="MS")
    history = read(PLAIN.assign(date=months.strftime(form)))
    assert list(history.calendar.labels(history.rows.period.to_numpy())) == list(months.date)


def test_a_date_that_reads_two_ways_is_asked_about():
    table = PLAIN.assign(
        date=[f"{day}/{month}/2024" for month in (1, 2, 3) for day in (1, 3, 4, 9)]
    )
    with pytest.raises(InputError, match='dates="dmy"'):
        read(table)
    assert np.ptp(read(table, dates="dmy").rows.period) == 68


def test_receipts_give_what_their_weekly_totals_give(shop):
    weekly = shop.history(28).assign(units=lambda table: table.units // 7 * 7)
    lines = pd.concat(
        weekly.assign(date=weekly.date + pd.Timedelta(days=day, hours=hour), units=units)
        for day in range(7)
        for hour, units in ((9, 1), (15, weekly.units // 7 - 1))
    )
    lines = lines.assign(total=lines.units * lines.pop("price"), receipt_no=range(len(lines)))
    stray = (
        lines[:3].assign(units=-1, total=-2.0),
        lines[:2].assign(date=pd.Timestamp("2023-01-01")),
    )
    history = read(pd.concat([lines, *stray]))
    assert np.array(figures(history)[1]) == pytest.approx(np.array(figures(read(weekly))[1]))
    assert history.promotions == ("display",)
    assert all(word in " ".join(history.notes) for word in ("returns", "incomplete", "receipt_no"))


def test_a_day_without_a_receipt_sold_nothing():
    days = pd.date_range("2024-01-01", periods=10)
    tea = pd.DataFrame({"date": days.repeat(2), "item": "tea", "price": 2, "units": 1})
    history = read(pd.concat([tea, tea[:2].assign(item="jam"), tea[-2:].assign(item="jam")]))
    assert history.panels()[0].units[0, :, 1].tolist() == [2, *[0] * 8, 2]


def test_a_repeated_row_is_added_up_and_named():
    history = read(pd.concat([PLAIN, PLAIN[:1].assign(price=1, units=1)]))
    assert figures(history)[1][0][1:] == [1.9, 10]
    assert any("same store, date and item" in note for note in history.notes)


def test_only_what_could_cause_sales_is_a_promotion():
    more = {"leaflet": ["yes", "", ""] * 4, "temperature": range(10, 22), "shelf": 3}
    history = read(PLAIN.assign(**more, profit=PLAIN.units * 2, discount=PLAIN.price - 1))
    assert dict(zip(history.promotions, history.plain, strict=True)) == {
        "leaflet": 0,
        "temperature": 15.5,
    }
    assert all(name in " ".join(history.notes) for name in ("shelf", "profit", "discount"))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (PLAIN[:5], "only 5 weeks"),
        (PLAIN.assign(price=[2] * 11 + [-2]), "row 12, column 'price': the price is negative"),
        (PLAIN.assign(date=[*WEEKS[:11].strftime("%F"), "soon"]), "row 12, column 'date'"),
        (PLAIN.drop(columns="price"), "is the price"),
        (PLAIN.assign(units=0), "no sale"),
        (PLAIN.assign(category=["hot", "cold"] * 6), "one category"),
    ],
)
def test_bad_histories(table, words):
    with pytest.raises(InputError, match=words):
        read(table)


@pytest.mark.parametrize("limit", ["SALES_LINES", "SALES_CELLS", "COMPETING_ITEMS"])
def test_limits(limit, monkeypatch):
    monkeypatch.setattr(size_limits, limit, 1)
    with pytest.raises(InputError, match="more than the 1 "):
        read(pd.concat([PLAIN, PLAIN.assign(item="jam")]))
