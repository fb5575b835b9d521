"""The columns of a long table, which has a row per consumer and item."""

from envysim.errors import InputError
from envysim.tables import roles
from envysim.tables.columns import matches
from envysim.tables.layout import Layout
from envysim.tables.roles import describes_people, role_of
from envysim.tables.table import Table
from envysim.tables.words import quoted, shown, word_key

__all__ = ["is_log", "item_labels", "lay_out_long", "posted_price_note"]

_AS_VALUE = roles.VALUE._replace(headers=roles.PRICE.headers)
_DECLINED = r"(?i)^(declined?|reject(ed)?|refused|lost|no sale)$"


def lay_out_long(layout: Layout) -> None:
    """Find the consumer, the item and the value among the free columns."""
    table, options = layout.table, layout.options
    if not layout.headed(roles.ITEM) and not (options.item or options.layout or options.value):
        layout.item = _guessed_item(layout)
        layout.use([layout.item])
    value = layout.take(roles.VALUE)
    item = layout.take(roles.ITEM) if layout.item is None else layout.item
    value = layout.take(_AS_VALUE) if value is None else value
    found = {roles.CONSUMER: layout.consumer, roles.ITEM: item, roles.VALUE: value}
    naming = [
        column for column in layout.free if table.header[column].lower() not in ("id", "name")
    ]
    for among in (layout.about("person"), naming, layout.free):
        if found[roles.CONSUMER] is None:
            found[roles.CONSUMER] = layout.take(roles.CONSUMER, among.__contains__)
    lacking = [role for role, column in found.items() if column is None]
    rest = [
        c
        for c in layout.free
        if role_of(table.header[c]) not in (roles.COST, roles.QUANTITY, roles.CAP)
    ]
    for spare in ([column for column in rest if table.header[column]], rest):
        if len(spare) == len(lacking):  # the first note says which column was taken for what
            found |= zip(lacking, spare, strict=True)
            layout.use(spare)
            break
    consumer, item, value = (layout.need(role) if c is None else c for role, c in found.items())
    if len({consumer, item, value}) < len(found):
        raise InputError(f"{table.where}: id, item and value must be three different columns.")
    layout.consumer, layout.item, layout.values = consumer, item, [value]
    is_doubted = options.value is None and _may_be_posted(layout, value)
    keep = f"To keep facts about consumers, {options.to_set('attributes', ['NAME'])}."
    layout.leave_out(layout.free, "as neither the consumer, the item nor the value", keep)
    if is_doubted:
        layout.reasons[value] = "as perhaps a price that was shown or paid"
        confirm = options.to_set("value", table.label(value))
        table.notes.append(posted_price_note(table, value, confirm))


def _may_be_posted(layout: Layout, value: int) -> bool:
    """Whether the other columns, or a header such as "list price", suggest a record of sales."""
    words = word_key(layout.table.header[value])
    is_sale = layout.about("sale") or layout.having(roles.QUANTITY)
    if layout.role(value) is roles.PRICE:
        is_answered = (
            layout.is_yes_no(c) or matches(layout.sample(c), _DECLINED).any() for c in layout.free
        )
        return bool(words.find("price") > 0 or is_sale or any(is_answered))
    has_answers = any(map(layout.is_yes_no, layout.headed(roles.ANSWER)))
    return "bid level" in layout.topics[value] and bool(
        has_answers or (words == "amount" and is_sale)
    )


def posted_price_note(table: Table, column: int, confirm: str) -> str:
    """The notice that a price is taken for a value. `confirm` is the option that silences it."""
    return (
        f"Took {shown(table.label(column))} for the most that each consumer would pay, but it may "
        "be a price that was shown, offered or paid. Such records belong under [market.conjoint] "
        f"as purchases, or under [market.offers] as answers. If it is right, {confirm}."
    )


def is_log(layout: Layout) -> bool:
    """Whether people have several rows with one value each, as in a log of bids."""
    people = [column for column in layout.about("person") if column in layout.free]
    people = people if layout.consumer is None else [layout.consumer]
    if len(layout.having(roles.VALUE)) != 1 or not people:
        return False
    is_repeated = layout.about("auction") or layout.has_repeats(people[0])
    return bool(is_repeated and item_labels(layout, layout.free))


def item_labels(layout: Layout, among: list[int]) -> list[int]:
    """The columns that could name items, though their headers do not plainly say so."""
    header, topics = layout.table.header, layout.topics
    amounts = layout.headed(roles.VALUE, roles.PRICE, roles.SHOWN_PRICE, among=among)
    others = [
        column
        for column in among
        if header[column].lower() not in ("", "id")
        and topics[column].isdisjoint(("person", "metadata", "remark"))
        and column not in amounts
        and ("label" in topics[column] or not describes_people(header[column]))
    ]
    if auctions := [column for column in others if "auction" in topics[column]]:
        return auctions
    labels = [c for c in others if "label" in topics[c] or layout.has_names(c)]
    if len(among) == 3 and not labels:  # beside the consumer and the value
        labels = [c for c in others if not (layout.numbers(c) % 1).any()]
    return [column for column in labels if layout.has_repeats(column)]


def _guessed_item(layout: Layout) -> int:
    table, to_set = layout.table, layout.options.to_set
    first, *others = labels = item_labels(layout, layout.free)
    if others:
        raise InputError(
            f"{table.where} has a row for each bid, so some column names the items: one of "
            f"{quoted(map(table.label, labels))}. Say which: {to_set('item', table.label(first))}."
        )
    table.notes.append(
        f"Took {shown(table.label(first))} to name the items. If another column does, "
        f"{to_set('item', 'NAME')}."
    )
    return first
