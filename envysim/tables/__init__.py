"""Untidy files in, tidy tables out; and the writers.

A file's bytes become a `Grid` of text, the grid a `Table` with a header, and the table valuations,
item terms or a price list. Whatever is decided on the way is either noted or refused.
"""

from envysim.tables.inspection import ColumnRole, column_roles, table_kind
from envysim.tables.prices import PriceList, read_price_list
from envysim.tables.writing import csv_text, restore_text

__all__ = [
    "ColumnRole",
    "PriceList",
    "column_roles",
    "csv_text",
    "read_price_list",
    "restore_text",
    "table_kind",
]
