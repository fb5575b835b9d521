"""A scenario to start from, written for a user's own survey or sales history."""

import tomli_w

from envysim.market.basis import SalesBasis
from envysim.market.market import Market

__all__ = ["starter_scenario"]

_TEMPLATE = """\
# What to charge, from a survey. Fill in the figures, and take the # off the lines that apply.

[market]
{valuations}
sample = true                      # the respondents are a sample of the customers
population = {population:<21} # customers in one round, such as a day
# sold = "till.csv"                # item and units at today's prices, to correct what people said
# made_to_order = true             # nothing is made ahead

[market.costs]                     # of one copy
{costs}
# [market.resources.staff]         # something that runs out, and what one copy uses of it
# limit = 480
# use = 2

# [market.prices]
# current = "today.csv"            # item and price; a plan then leads with its gain over this list
# step = 0.10
# max_change = 0.15                # no price moves by more than 15%
# offer = "all"
"""
_FOR_SALES = """\
# What to charge, from a sales history. Fill in the costs, and take the # off the lines that apply.

[market.sales]
{history}
# promotions = ["display"]         # by default, the other columns of flags or numbers
# stores = ["north"]               # whose list to set; by default all, with one list

[market.costs]                     # of one unit
{costs}
# [market.prices]                  # today's list is the history's latest regular one
# step = 0.05
# max_change = 0.10                # by default, prices stay in the range that the history covers
"""


def starter_scenario(market: Market, file_name: str) -> str:
    """The text of a scenario for the table that this market was read from."""
    if isinstance(market.basis, SalesBasis):
        history = tomli_w.dumps({"history": file_name}).strip()
        return _FOR_SALES.format(history=history, costs=tomli_w.dumps(market.costs))
    return _TEMPLATE.format(
        valuations=tomli_w.dumps({"valuations": file_name}).strip(),
        population=market.population,
        costs=tomli_w.dumps(dict.fromkeys(market.items, 0)),
    )
