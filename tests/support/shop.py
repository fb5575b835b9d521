"""A market small enough to price by hand, for the tests of what users see.

With an oven of 2, the best plan sells a loaf to ann at 10 and a tart to bob at 6. With an oven of
3 it sells two tarts at 5 and the loaf at 10. At the listed prices an oven of 2 makes one of each,
so either bob or cy goes without a tart.
"""

from pathlib import Path

VALUATIONS = "consumer,loaf,tart\nann,10,3\nbob,5,6\ncy,,5\n"
PRICES = "item,price\nloaf,6\ntart,3.5\n"
SCENARIO = """\
[market]
valuations = "valuations.csv"

[market.resources.oven]
limit = 2
use = { loaf = 1, tart = 1 }

[simulation]
rounds = 3
replications = 2

[policies.fair]
algorithm = "peel"

[policies.today]
prices = "prices.csv"
"""
SWEEP = """
[sweep.grid]
"market.resources.oven.limit" = [2, 3]
"""
LEFT_OUT = ("bob nothing tart 2.50", "cy nothing tart 1.50")
MARKUP = ["[bold]x[/bold]", "<img src=x>", "$a^$ *b*", ":cake: =1+1"]


def write_shop(folder: Path, extra: str = "") -> Path:
    """Write the scenario and its tables, and return the scenario's path."""
    folder.mkdir(parents=True, exist_ok=True)
    files = {"valuations.csv": VALUATIONS, "prices.csv": PRICES, "scenario.toml": SCENARIO + extra}
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "scenario.toml"
