"""The largest input that envysim accepts. Anything beyond is refused before memory is taken."""

from envysim.errors import InputError

__all__ = [
    "AMOUNT",
    "BASKETS",
    "COMPETING_ITEMS",
    "CONSUMERS",
    "DEALS",
    "DESIGNS",
    "FILE_BYTES",
    "ITEMS",
    "PAIRS",
    "PEOPLE",
    "ROUNDS",
    "SALES_CELLS",
    "SALES_LINES",
    "TOTAL_VALUE",
    "refuse_above",
]

# Pricing counts rows. Only what needs an object per person, as a simulation does, counts people.
CONSUMERS = 10_000_000
PAIRS = 100_000_000  # a consumer and an item that this consumer wants
PEOPLE = 1_000_000_000  # whom the rows stand for; kernels count an item's copies in 32 bits
ITEMS = 100_000
DESIGNS = 10_000  # combinations of a study's levels
BASKETS = 100_000  # from the categories that deals join, with taking nothing of one as a choice
DEALS = 1_000  # sets of deals that one basket can hold
ROUNDS = 1_000_000
SALES_LINES = 20_000_000
SALES_CELLS = 20_000_000  # a history's stores × periods × items
COMPETING_ITEMS = 150  # in one category of a history
FILE_BYTES = 2 * 1024**3  # also a workbook's unpacked size

# Counted in millionths, these two keep every sum that the kernels form within 64 bits.
AMOUNT = 10**11  # one value, cost, price or resource amount
TOTAL_VALUE = 4 * 10**12  # everyone's highest value, added up


def refuse_above(found: float, most: int, what: str, remedy: str, where: str = "") -> None:
    """Raise an `InputError` if there are more of `what` than `most`."""
    if found > most:
        raise InputError(
            f"{where + ': ' if where else ''}{found:,.0f} {what} is more than the "
            f"{most:,} that envysim accepts. {remedy}"
        )
