import numpy as np
import pandas as pd
import pytest

from envysim import InputError, load_scenario, size_limits
from envysim.studies.columns import open_table
from envysim.studies.sales.reading import read_history
from envysim.tables import table_kind
from envysim.tables.options import Options
from envysim.tables.sales import SalesOptions, read_sold
from tests.support.files import market_of, refusal, said, workbook

WEEKS = pd.date_range("2024-01-01", periods=12, freq="7D")
PLAIN = pd.DataFrame({"date": WEEKS, "item": "tea", "price": [2, 2.5] * 6, "units": [9, 5] * 6})


def read(table, promotions=None, **options):
    return read_history(open_table(table, SalesOptions.checked(options), "history"), promotions)


def figures(history):
    rows = history.rows.sort_values(["store", "period", "item"])
    return history.calendar.period, rows[["period", "price", "units"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "form",
    [
        *("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y%m%d", "%d %b %Y", "%A, %B %d, %Y 09:30"),
        *("%G-W%V", "Week %V, %G", "KW %V/%G", "%a %m/%d/%Y", "w/c %d/%m/%Y", "%F - 2025-01-01"),
    ],
)
def test_dates_as_people_write_them(form):
    assert figures(read(PLAIN.assign(date=WEEKS.strftime(form)))) == figures(read(PLAIN))


def test_a_spreadsheets_serial_numbers_and_a_year_beside_a_week():
    assert figures(read(PLAIN.assign(date=45292 + 7 * np.arange(12)))) == figures(read(PLAIN))
    numbered = PLAIN.drop(columns="date").assign(year=2024, week=range(1, 13))
    assert figures(read(numbered)) == figures(read(PLAIN))
    parts = PLAIN.drop(columns="date").assign(year=2024, month=WEEKS.month, day=WEEKS.day)
    assert figures(read(parts)) == figures(read(PLAIN))


@pytest.mark.parametrize("form", ["%G-%V", "%V/%G", "%G%V"])
def test_under_a_header_of_weeks_the_number_beside_a_year_is_no_month(form):
    table = PLAIN.drop(columns="date").assign(week=WEEKS.strftime(form))
    assert figures(read(table)) == figures(read(PLAIN))


@pytest.mark.parametrize("form", ["%b %Y", "%Y-%m", "%d/%m/%Y", "%m/%d/%Y", "%b-%y"])
def test_months(form):
    months = pd.date_range("2023-07-01", periods=12, freq="MS")
    order = {"%d/%m/%Y": "dmy", "%m/%d/%Y": "mdy"}.get(form)
    history = read(table := PLAIN.assign(date=months.strftime(form)), dates=order)
    if order:
        assert f'dates="{order}"' in refusal(read, table)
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
        (PLAIN.assign(date=WEEKS.strftime("%b %d")), "which year"),
        (PLAIN.assign(date=WEEKS.strftime("%y-%m-%d")), "which year"),
        (PLAIN.assign(date=[*range(47, 53), *range(1, 7)]), "row 7: the numbers .* start again"),
        (PLAIN.assign(cost=-1), "the cost is negative"),
        (PLAIN.drop(columns="units").assign(sales=10.5), "money or a quantity"),
        (pd.concat([PLAIN, PLAIN.assign(item="Total")]), "row of totals"),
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


@pytest.fixture
def weekly(shop):
    return shop.history(40).query("store == 'north'").drop(columns="store").reset_index(drop=True)


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t.assign(revenue=t.units * t.pop("price")).iloc[:, ::-1],
        lambda t: t.assign(revenue=t.pop("units") * t.price),
        lambda t: t.assign(Sales=t.units * t.pop("price")).rename(columns={"units": "Units Sold"}),
        lambda t: t.assign(price=t.price.map("£{:.2f}".format)),
        lambda t: t.set_axis(["Woche", "Artikel", "Preis", "Menge", "Aktion"], axis=1),
        lambda t: t.assign(sku=t["item"].factorize()[0]).rename(columns={"item": "Product title"}),
        lambda t: t.assign(time=[f"{9 + n // 60}:{n % 60:02}" for n in t.index]),
        lambda t: t.assign(display=np.where(t.display, "Promo", "No promo")),
        lambda t: t.assign(kilos=t.units / 4, takings_2=t.units * 2.0),
        lambda t: t.assign(
            sale_price=t.price.where(t.display > 0), price=t.price.mask(t.display > 0, 9)
        ),
    ],
)
def test_other_columns_give_the_same_history(weekly, change):
    expected, table = read(weekly).rows, change(weekly.copy())
    pd.testing.assert_frame_equal(read(table).rows, expected)
    assert table_kind(table.to_csv(index=False).encode(), "t.csv") == "sales"


def test_amounts_for_a_whole_row_are_not_taken_for_one_unit(weekly):
    lines = weekly.assign(units=np.resize([1, 1, 2, 3], len(weekly)))
    totals = lines.assign(price=lines.price * lines.units)
    assert 'revenue="price"' in refusal(read, totals)
    assert figures(read(totals, revenue="price")) == figures(read(lines))
    assert set(read(weekly.assign(cogs=weekly.units * 0.75)).rows.cost) == {0.75}
    listed = weekly.assign(revenue=weekly.units * weekly.price, price=4)
    assert 'revenue="revenue"' in said(read(listed))


def test_sizes_are_items_of_their_own():
    table = pd.concat([PLAIN.assign(size="small"), PLAIN.assign(size="large", price=4)])
    assert read(table).items == ("tea small", "tea large")
    assert read(PLAIN.assign(size="small")).items == ("tea",)


@pytest.mark.parametrize("refund", [{"type": "Refund"}, {"total": -2.0}])
def test_a_refund_with_positive_units_is_no_sale(refund):
    table = PLAIN.drop(columns="price").assign(total=PLAIN.price * PLAIN.units, type="Sale")
    history = read(pd.concat([table, table[:1].assign(**refund)]))
    assert figures(history) == figures(read(PLAIN)) and "1 row of returns" in said(history)


def test_stock_in_words():
    history = read(PLAIN.assign(in_stock=["Out of stock"] + ["In stock"] * 11))
    assert history.rows.units.isna().tolist() == [True] + [False] * 11


def test_a_slow_sellers_receipts_have_days_without_a_sale():
    days = pd.date_range("2024-01-01", periods=30)
    tea = pd.DataFrame({"date": days, "item": "tea", "price": 2, "units": 1})
    history = read(pd.concat([tea, tea[:1], tea[::29].assign(item="jam")]))
    assert history.panels()[0].units[0, :, 1].tolist() == [1, *[0] * 28, 1]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (PLAIN.drop([3, 4]), "No row is dated in 2 weeks"),
        (PLAIN.assign(date=pd.date_range("2024-01-01", periods=12, freq="14D")), "2 weeks apart"),
        (PLAIN.assign(units=[None, *PLAIN.units[1:]]), "empty units of 1 row"),
        (pd.concat([PLAIN.assign(region="n"), PLAIN.assign(region="s")]), 'store="NAME"'),
    ],
)
def test_nothing_is_passed_over_in_silence(table, words):
    assert words in said(read(table))


def test_slips_of_the_keyboard(weekly):
    is_slip = weekly.index == 7
    history = read(weekly.assign(price=weekly.price.mask(is_slip, 250)))
    assert history.rows.price.max() < 5 and "1 row whose price is 10 times" in said(history)
    late = weekly.assign(date=weekly.date.mask(is_slip, pd.Timestamp("2032-01-19")))
    assert "skip_rows=[8]" in refusal(read, late)


def test_a_bare_workbook_takes_the_options_of_a_table():
    rows = [list(PLAIN), *PLAIN.astype({"date": str}).to_numpy().tolist()]
    files = {"t.xlsx": workbook(Old=rows[:4], New=rows)}
    history = load_scenario(
        "t.xlsx", {"market.table.sheet": "New"}, files=files
    ).market.sales.history
    assert (history.file, history.sheet) == ("t.xlsx", "New")


def test_a_history_under_unknown_headers_is_not_taken_for_people_in_silence():
    table = pd.concat([PLAIN, PLAIN.assign(item="jam")])
    foreign = table.set_axis(["tydzień", "towar", "cena", "ilość"], axis=1)
    assert "sales history" in refusal(market_of, foreign.to_csv(index=False))
    assert table_kind(table.drop(columns="units").to_csv(index=False).encode(), "t") == "sales"
    assert "sales history" in said(market_of("week,tea,jam\nW1,30,12\nW2,34,9\n"))


def test_a_till_may_hold_sizes_and_items_that_nobody_was_asked_about():
    def sold(names):
        sizes = {"Variation": ["Small", "Large", "", ""], "Items Sold": [3, 4, 5, None]}
        table = open_table(pd.DataFrame({"Item Name": names, **sizes}), Options(), "sales")
        return read_sold(table, ["small tea", "large tea", "cocoa", "coffee"]), said(table)

    units, notes = sold(["Tea", "Tea", "Scone", "Cocoa"])
    assert units == {"small tea": 3, "large tea": 4} and "'Scone'" in notes and "'cocoa'" in notes
    assert "Did you mean 'coffee'?" in refusal(sold, ["Tea", "Tea", "Cofee", "Cocoa"])
    assert "one period's mean" in refusal(sold, ["Tea", "Tea", "Cocoa", "Cocoa"])
    assert sold(["Tea", "Tea", "Total", "Cocoa"])[0] == units
