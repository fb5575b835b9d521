"""The one finder of column roles."""

from envysim.tables.finding import Columns
from envysim.tables.formats import read_grid
from envysim.tables.options import PriceOptions
from envysim.tables.roles import ITEM, PRICE
from envysim.tables.table import Table
from tests.support.files import refusal


def columns_of(text, **given):
    options = PriceOptions.checked(given)
    return Columns(Table(read_grid(text.encode(), "t", options, ""), options), [ITEM, PRICE])


def test_the_header_proposes_and_the_cells_confirm():
    columns = columns_of("Product ID,List price,Unit_Price (EUR)\nx,on request,3\n")
    assert (columns.need(ITEM), columns.need(PRICE), columns.free) == (0, 2, [1])


def test_two_candidates_or_none_are_a_question_that_the_option_settles():
    for text in ("item,list price,unit price\nx,4,3\n", "item,Farbe,unit prijs\nx,rot,3\n"):
        name = text.split("\n")[0].split(",")[2]
        message = refusal(columns_of(text).need, PRICE)
        assert f'price="{name}"' in message and 'price="Farbe"' not in message
        assert columns_of(text, price=name).need(PRICE) == 2
