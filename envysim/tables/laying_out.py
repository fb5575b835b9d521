"""Giving each column of a valuations table its role."""

from envysim.errors import InputError
from envysim.tables.evidence import Evidence
from envysim.tables.ids import take_consumer
from envysim.tables.kinds import refuse_study
from envysim.tables.layout import Layout
from envysim.tables.long import is_log, lay_out_long
from envysim.tables.options import ValuationOptions
from envysim.tables.table import Table
from envysim.tables.wide import lay_out_wide, take_sizes
from envysim.tables.words import quoted

__all__ = ["lay_out"]


def lay_out(evidence: Evidence, options: ValuationOptions, layout: Layout) -> None:
    """Give each column its role, or raise an `InputError` where that would be a guess."""
    table = evidence.table
    layout.attributes = [table.named(name) for name in options.attributes]
    if isinstance(options.id, str) and not _says_no_id(table, options):
        layout.consumer = table.named(options.id)
    chosen = [table.named(name) for name in (options.item, options.value) if name is not None]
    items = {column for name in options.item_columns for column in table.all_named(name)}
    if items and (chosen or options.layout == "long"):
        raise InputError(
            f"{table.where}: item_columns is for a wide table, and item and value are for a long "
            "one. Keep one or the other."
        )
    taken = {layout.consumer, *layout.attributes, *chosen, *items}
    free = [column for column in table.header if column not in taken]
    layout.count = table.with_role("count", options.count, evidence.among(free, "count"), "count")
    layout.segment = table.with_role(
        "segment", options.segment, evidence.among(free, "segment"), "segment"
    )
    if both := items & layout.roles.keys():
        names = quoted(map(table.label, sorted(both)))
        raise InputError(f"{table.where}: {names} is in item_columns and has another role too.")
    free = [column for column in free if column not in (layout.count, layout.segment)]
    refuse_study(evidence, options)
    seems_long = chosen or (evidence.among(free, "item") and evidence.among(free, "value", "price"))
    if items:
        layout.values = sorted(items)
        free = take_consumer(evidence, options, layout, free)
        layout.leave_out(table, free, "as not in item_columns")
    elif options.layout == "long" or (
        options.layout is None and (seems_long or is_log(evidence, layout, free))
    ):
        lay_out_long(evidence, options, layout, free)
    else:
        free = take_sizes(evidence, layout, free)
        lay_out_wide(evidence, options, layout, take_consumer(evidence, options, layout, free))


def _says_no_id(table: Table, options: ValuationOptions) -> bool:
    """`id=False`, or its spelling on a command line."""
    spelt = str(options.id).lower() in ("false", "none")
    return spelt and options.id is not None and options.id not in table.header.values()
