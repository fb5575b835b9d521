"""The columns of a long table, which has a row per consumer and item."""

from envysim.errors import InputError
from envysim.tables.columns import matches
from envysim.tables.evidence import Evidence
from envysim.tables.layout import Layout
from envysim.tables.options import ValuationOptions
from envysim.tables.table import Table
from envysim.tables.words import describes_people, quoted, shown, word_key

__all__ = ["is_log", "item_labels", "lay_out_long", "posted_price_note"]

_DECLINED = r"(?i)^(declined?|reject(ed)?|refused|lost|no sale)$"


def lay_out_long(
    evidence: Evidence, options: ValuationOptions, layout: Layout, free: list[int]
) -> None:
    """Find the consumer, the item and the value among the `free` columns."""
    table = evidence.table
    found = {
        "id": layout.consumer,
        "item": table.with_role("item", options.item, free, "item"),
        "value": table.with_role("value", options.value, free, "value"),
    }
    if found["value"] is None:
        found["value"] = table.with_role("price", None, free, "value")
    people = [column for column in evidence.about("person") if column in free]
    naming = [column for column in free if table.header[column].lower() not in ("id", "name")]
    if found["item"] is None and options.layout is None and options.value is None:
        found["item"] = _guessed_item(evidence, options, free)
    for among in (people, naming, free):
        if found["id"] is None:
            among = [column for column in among if column != found["item"]]
            found["id"] = table.with_role("consumer", None, among, "id")
    rest = [column for column in free if column not in found.values()]
    lacking = [option for option, column in found.items() if column is None]
    named = [column for column in rest if table.header[column]]
    for spare in (named, rest):
        if len(spare) == len(lacking):
            found |= zip(lacking, spare, strict=True)
            rest, lacking = [column for column in rest if column not in spare], []
            break
    if lacking:
        role = "consumer" if lacking[0] == "id" else lacking[0]
        remedy = f"Name the column: {options.to_set(lacking[0], 'NAME')}" if rest else "Add one"
        raise InputError(
            f"{table.where}: a long table needs the columns consumer, item and value, but none of "
            f"{quoted(map(table.label, table.header))} is the {role}. {remedy}."
        )
    if len(set(found.values())) < len(found):
        raise InputError(f"{table.where}: id, item and value must be three different columns.")
    layout.consumer, layout.item = found["id"], found["item"]
    layout.values = [column for column in [found["value"]] if column is not None]
    layout.leave_out(table, rest, "")
    value = layout.values[0]
    if options.value is None and _may_be_posted(evidence, value, rest):
        layout.reasons[value] = "as perhaps a price that was shown or paid"
        table.notes.append(
            posted_price_note(table, value, options.to_set("value", table.label(value)))
        )


def _may_be_posted(evidence: Evidence, value: int, others: list[int]) -> bool:
    """Whether the other columns, or a header such as "list price", suggest a record of sales."""
    is_sale = evidence.about("sale") or evidence.headed("quantity")
    if evidence.role(value) == "price":
        is_qualified = word_key(evidence.table.header[value]).find("price") > 0
        is_answered = (
            evidence.is_yes_no(c) or matches(evidence.sample(c), _DECLINED).any() for c in others
        )
        return bool(is_qualified or is_sale or any(is_answered))
    has_answers = any(map(evidence.is_yes_no, evidence.about("answer")))
    is_amount = word_key(evidence.table.header[value]) == "amount"
    return "bid level" in evidence.topics[value] and bool(has_answers or (is_amount and is_sale))


def posted_price_note(table: Table, column: int, confirm: str) -> str:
    """The notice that a price is taken for a value. `confirm` is the option that silences it."""
    return (
        f"Took {shown(table.label(column))} for the most that each consumer would pay, but it may "
        "be a price that was shown, offered or paid. Such records belong under [market.conjoint] "
        f"as purchases, or under [market.offers] as answers. If it is right, {confirm}."
    )


def is_log(evidence: Evidence, layout: Layout, free: list[int]) -> bool:
    """Whether people have several rows with one value each, as in a log of bids."""
    people = [c for c in evidence.about("person") if c in free]
    people = people if layout.consumer is None else [layout.consumer]
    if len(evidence.among(free, "value")) != 1 or not people:
        return False
    is_repeated = evidence.about("auction") or evidence.has_repeats(people[0])
    return bool(is_repeated and item_labels(evidence, free))


def item_labels(evidence: Evidence, free: list[int]) -> list[int]:
    """The columns that could name items, though their headers do not plainly say so."""
    header, topics = evidence.table.header, evidence.topics
    others = [
        column
        for column in free
        if header[column].lower() not in ("", "id")
        and topics[column].isdisjoint(("person", "metadata", "remark", "posted price"))
        and evidence.role(column) not in ("value", "price")
        and ("label" in topics[column] or not describes_people(header[column]))
    ]
    if auctions := [column for column in others if "auction" in topics[column]]:
        return auctions
    labels = [c for c in others if "label" in topics[c] or evidence.has_names(c)]
    if len(free) == 3 and not labels:  # beside the consumer and the value
        labels = [c for c in others if not (evidence.numbers(c) % 1).any()]
    return [column for column in labels if evidence.has_repeats(column)]


def _guessed_item(evidence: Evidence, options: ValuationOptions, free: list[int]) -> int:
    table = evidence.table
    first, *others = labels = item_labels(evidence, free)
    if others:
        raise InputError(
            f"{table.where} has a row for each bid, so some column names the items: one "
            f"of {quoted(map(table.label, labels))}. Say which: "
            f"{options.to_set('item', table.label(first))}."
        )
    table.notes.append(
        f"Took {shown(table.label(first))} to name the items. If another column does, "
        f"{options.to_set('item', 'NAME')}."
    )
    return first
