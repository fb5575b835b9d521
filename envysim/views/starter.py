"""A scenario to start from, written for a user's own survey."""

import tomli_w

from envysim.market.market import Market

__all__ = ["starter_scenario"]

_TEMPLATE = """\
# What to charge, from a survey. Fill in the figures, and take the # off the lines that apply.

[market]
{valuations}
sample = true                      # the respondents are a sample of the customers
population = {population:<21} # customers in one round, such as a day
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


def starter_scenario(market: Market, file_name: str) -> str:
    """The text of a scenario for the survey that this market was read from."""
    return _TEMPLATE.format(
        valuations=tomli_w.dumps({"valuations": file_name}).strip(),
        population=market.population,
        costs=tomli_w.dumps(dict.fromkeys(market.items, 0)),
    )
