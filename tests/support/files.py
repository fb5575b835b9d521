"""Tables as files, and markets as plain data, for the tests of the readers."""

import io

import pytest
import xlsxwriter

import envysim
from envysim import InputError


def market_of(content, name="t.csv", **options):
    """The market in a file's text or bytes."""
    data = content.encode() if isinstance(content, str) else content
    given = {f"market.table.{key}": value for key, value in options.items() if key != "population"}
    given["market.population"] = options.get("population")
    return envysim.load_scenario(name, given, files={name: data}).build_market()


def wants(market):
    """What each consumer would pay, by name."""
    found = {consumer: {} for consumer in market.consumers}
    for consumer, item, value in market.to_frame()[["consumer", "item", "value"]].to_numpy():
        found[consumer][item] = value
    return found


def refusal(function, *arguments, **keywords):
    """The message of the `InputError` that a call raises."""
    with pytest.raises(InputError) as caught:
        function(*arguments, **keywords)
    return str(caught.value)


def said(market):
    """All of a market's notes, as one text."""
    return " ".join(market.notes)


def workbook(**sheets):
    """An xlsx file of rows by sheet. A sheet may be a function that fills it."""
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            if callable(rows):
                rows(sheet)
            else:
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
    return out.getvalue()
