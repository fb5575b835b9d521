"""The algorithms side by side on one market."""

from collections.abc import Iterator

import pandas as pd

from envysim.views.blocks import Block, Paragraph, Table
from envysim.views.measures import half_widths
from envysim.wording import MISSING, amount, estimates, is_missing, percent

__all__ = ["comparison_blocks"]


def comparison_blocks(frame: pd.DataFrame) -> Iterator[Block]:
    """What `envysim.compare` found."""
    word = "revenue" if frame["profit"].equals(frame["revenue"]) else "profit"
    yardstick, best = frame["yardstick"].iloc[0], frame["yardstick_profit"].iloc[0]
    kind = "expected" if yardstick == "best forecast" else "envy-free"
    yield Paragraph(f"Yardstick: the {yardstick}, an {kind} {word} of {amount(best)}.", "headline")

    sampled = frame["guarantee_in_expectation"].astype(bool)
    factors = [
        MISSING if is_missing(factor) else f"{'~' if mean else ''}{factor:,.1f}"
        for factor, mean in zip(frame["guarantee"].astype(float), sampled, strict=True)
    ]
    columns = {
        "Algorithm": frame["algorithm"].tolist(),
        word.capitalize(): estimates(frame["profit"].tolist(), half_widths(frame, "profit")),
        "Share": [percent(share) for share in frame["share"]],
        "Welfare": estimates(frame["welfare"].tolist()),
        "Sold": [amount(sold, 0) for sold in frame["sold"]],
        "Envious": [amount(people, 0) for people in frame["envy_violations"]],
        "Guarantee": factors,
    }
    notes = [f"A guarantee of g proves at least 1/g of the best {word}."]
    if kind == "expected":
        del columns["Welfare"]  # it is no forecast, and would read as one
    if (by_luck := (frame["expected_profit"] - frame["profit"]).abs() > 1e-6).any():
        pairs = zip(frame["expected_profit"], by_luck, strict=True)
        columns["Random arrivals"] = [amount(mean if differs else None) for mean, differs in pairs]
        notes.append(
            "Where goods run short, the seller chooses whom to serve; the last column is the "
            f"{word} if consumers arrive at random."
        )
    if (seeds := frame["seeds"].max()) > 1:
        notes.append(f"Randomised algorithms show the mean of {seeds} seeds ± its 95% interval.")
    if sampled.any():
        notes.append("~ marks a guarantee that holds on average.")
    if (frame["share"] > 1).any():
        notes.append("Only by leaving consumers envious can a share pass 100%.")
    yield Table("Algorithms", columns)
    yield from (Paragraph(note, "aside") for note in notes)
    yield from map(Paragraph, frame.attrs.get("notes", ()))
