"""An estimate of part-worths or of a demand curve, in sentences and tables."""

from envysim.studies.estimates import Estimate, Validation
from envysim.studies.offers import DemandCurve
from envysim.tables.words import counted
from envysim.tables.writing import csv_text, workbook_bytes
from envysim.views.blocks import Block, Paragraph, Table
from envysim.wording import amount, decimals_for, exact_amounts, percent, quantity

__all__ = ["study_blocks", "study_file"]


def study_blocks(found: Estimate | DemandCurve) -> list[Block]:
    """What `envysim estimate` prints."""
    blocks = _estimate_blocks(found) if isinstance(found, Estimate) else _curve_blocks(found)
    return [*blocks, *(Paragraph(note, "bullet") for note in found.notes)]


def study_file(found: Estimate | DemandCurve, suffix: str) -> bytes:
    """The table as .csv or .xlsx, or the chart as .png."""
    if suffix.lower() == ".png":
        from envysim.views.charts.estimates import study_figure
        from envysim.views.charts.style import drawn

        return drawn(study_figure, found)
    table = found.to_frame()
    if suffix.lower() == ".csv":
        return csv_text(table).encode()
    if isinstance(found, DemandCurve):
        return workbook_bytes({"demand": table})
    return workbook_bytes({"partworths": table, "willingness to pay": found.willingness_to_pay})


def _estimate_blocks(found: Estimate) -> list[Block]:
    people, trial = counted(len(found.partworths), "respondent"), found.validation
    hits = ""
    if trial:
        hits = (
            f" They predict {percent(trial.hit_rate)} of held-out choices, where always guessing "
            f"the commonest answer gets {percent(trial.majority_hit_rate)}."
        )
    low, high = map(quantity, found.tested_prices)
    ends = ", ".join(f"{price:.12g}" for price in found.tested_prices)
    blocks: list[Block] = [
        Paragraph(f"Estimated the part-worths of {people}.{hits}", "headline"),
        Paragraph(f"The largest R-hat is {found.r_hat:.2f}. It should be under 1.1.", "technical"),
        Paragraph(f"To price from a file of these, add tested_prices = [{ends}]."),
    ]
    if trial:
        blocks.append(_trial_table(trial))
    if len(worth := found.willingness_to_pay):
        decimals = decimals_for(worth["median"])
        middle = zip(worth["lower"], worth["upper"], strict=True)
        columns = {
            "Attribute": worth["attribute"].tolist(),
            "Change": worth["change"].tolist(),
            "Median": [amount(number, decimals) for number in worth["median"]],
            "Middle half": [f"{amount(a, decimals)} to {amount(b, decimals)}" for a, b in middle],
        }
        note = f"Over respondents, in the money of the study's prices, {low} to {high}."
        blocks.append(Table("What each attribute is worth", columns, ["Change"], note))
    return blocks


def _trial_table(trial: Validation) -> Table:
    hits = trial.hit_rate, trial.logit_hit_rate, trial.majority_hit_rate, trial.chance_hit_rate
    logs = trial.log_likelihood, trial.logit_log_likelihood, None, trial.chance_log_likelihood
    columns = {
        "Model": ["Hierarchical logit", "Plain logit", "Commonest answer", "Guessing"],
        "Hit rate": [percent(share) for share in hits],
        "Log-likelihood a task": [amount(number, 3) for number in logs],
    }
    note = (
        f"From a trial fit without each respondent's last {counted(trial.held_out, 'task')}, "
        f"{trial.tasks:,} in all. The part-worths use every task."
    )
    return Table("Held-out tasks", columns, note=note)


def _curve_blocks(found: DemandCurve) -> list[Block]:
    curve = found.to_frame()
    ends = zip(curve["low"], curve["high"], strict=True)
    columns = {
        "Item": curve["item"].tolist(),
        "Price": exact_amounts(curve["price"].tolist()),
        "Asked": [f"{people:,}" for people in curve["asked"]],
        "Would buy": [percent(round(share, 4)) for share in curve["share"]],
        "90% interval": [f"{low:.1%} to {high:.1%}" for low, high in ends],
    }
    note = "Each item on its own. The curve never rises, so it pools prices at which answers did."
    return [Table("Demand", columns, note=note)]
