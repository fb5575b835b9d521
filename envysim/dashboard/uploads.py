"""What each file of a document is used as."""

import re
from collections.abc import Mapping

from envysim.dashboard.document import Document, Key, file_named
from envysim.errors import InputError
from envysim.tables.inspection import column_roles, table_kind
from envysim.tables.options import ValuationOptions
from envysim.wording import listed

__all__ = ["SURVEY", "UNUSED", "file_at", "source_of", "use_of", "used_as", "uses", "with_uploads"]

SURVEY, UNUSED = "what people would pay", "nothing"

_TABLE = ("market", "table")
_ROLES = ("item_columns", "id", "count", "segment", "attributes", "ignore", "item", "value")
_SOLD = re.compile(r"(?i)(units?|(\w+[ _])?(sold|sales))([ _](a|per)[ _]\w+)?")
_DEMAND = {
    "valuations": (SURVEY, ("market", "valuations")),
    "partworths": ("a study's part-worths", ("market", "conjoint", "partworths")),
    "choices": ("a study's choices", ("market", "conjoint", "choices")),
    "purchases": ("purchase records", ("market", "conjoint", "purchases")),
    "sales": ("a sales history", ("market", "sales", "history")),
    "offers": ("yes/no answers at a price", ("market", "offers", "answers")),
}
_KINDS = _DEMAND | {
    "prices": ("today's prices", ("market", "prices", "current")),
    "items": ("costs and limits by item", ("market", "items")),
    "sold": ("today's sales", ("market", "sold")),
    "products": ("a study's products", ("market", "conjoint", "products")),
}


def uses(document: Document) -> dict[str, Key]:
    """What a file can be used as, and the key that then names it."""
    found: dict[str, Key] = dict(_KINDS.values())
    for name in document.table("market", "competitors"):
        found[f"the prices of {name}"] = ("market", "competitors", name, "prices")
    for name in document.table("policies"):
        if file_at(document, ("policies", name, "prices")):
            found[f"the list of policy {name}"] = ("policies", name, "prices")
    return found


def file_at(document: Document, key: Key) -> str | None:
    """The name of the file that a key gives, with options or without."""
    return file_named(document.get(*key))


def source_of(document: Document) -> Key | None:
    """The key of the file that demand comes from."""
    return next((key for _, key in _DEMAND.values() if file_at(document, key)), None)


def _is_at(document: Document, name: str, key: Key) -> bool:
    named = file_at(document, key)
    return named is not None and (named == name or document.file(named) is document.files[name])


def use_of(document: Document, name: str) -> str:
    """What a file is used as."""
    return next((use for use, key in uses(document).items() if _is_at(document, name, key)), UNUSED)


def used_as(document: Document, name: str, use: str) -> Document:
    """A copy in which a file has this use in place of its last. The file that had it stays."""
    known, former = uses(document), use_of(document, name)
    # A policy keeps its list, which may be today's prices too, until the file is taken from it.
    if former not in (use, UNUSED) and (known[former][0] != "policies" or use == UNUSED):
        key = known[former]
        document = document.set(key, {} if key[1] == "competitors" else None)
    if use not in known or _is_at(document, name, key := known[use]):
        return document
    sources = [source for _, source in _DEMAND.values()]
    if key in sources:  # demand has one source, and the options of another kind would be refused
        kin = {"valuations": "table"}.get(key[1], key[1])
        for other in ("generator", "table", "conjoint", "offers", "sales"):
            document = document if other == kin else document.set(("market", other), None)
        for source in sources:
            document = document.set(source, None)
    return document.set(key, name)


def with_uploads(document: Document, files: Mapping[str, bytes]) -> tuple[Document, list[str]]:
    """A copy with each file put to the use that its content suggests, and sentences that say so."""
    kinds, notices = {name: _kind(name, content) for name, content in files.items()}, []
    for name in sorted(files, key=lambda name: kinds[name] not in _DEMAND):
        document, notice = _with_upload(document, name, files[name], kinds[name])
        notices.append(notice)
        if use_of(document, name) == SURVEY:
            document = _without_stale_roles(document, name, notices)
    return document, notices


def _kind(name: str, content: bytes) -> str | InputError:
    if name.lower().endswith(".json"):  # a plan that was saved
        return "prices"
    try:
        kind = table_kind(content, name)
        if kind == "items":  # unless all that it says of them is how many sold
            _, *others = (column.column for column in column_roles(content, name))
            return "sold" if others and all(map(_SOLD.fullmatch, others)) else kind
    except InputError as error:
        return error
    return kind


def _with_upload(
    document: Document, name: str, content: bytes, kind: str | InputError
) -> tuple[Document, str]:
    if name in document.files and use_of(document, name) != UNUSED:
        return document.with_file(name, content), f"Replaced {name}."
    if isinstance(kind, InputError):  # reading it gives the message, with the controls that mend it
        if source_of(document) or document.get("market", "generator"):
            return document.with_file(name, content), f"{kind} To use it even so, say what it is."
        kind = "valuations"
    if kind == "items" and _lacks_products(document):
        kind = "products"
    use, key = _KINDS[kind]
    before = file_at(document, source_of(document) or key if kind in _DEMAND else key)
    typed = "the prices that were typed" if document.table(*key) and not before else None
    instead = f", in place of {before or typed}" if before or typed else ""
    return used_as(document.with_file(name, content), name, use), f"Took {name} as {use}{instead}."


def _without_stale_roles(document: Document, name: str, notices: list[str]) -> Document:
    """A new survey keeps the roles of the columns that it still has, and says so."""
    options = document.table(*_TABLE)
    roles = {key: options[key] for key in _ROLES if isinstance(options.get(key), str | list)}
    reading = {key: value for key, value in options.items() if key not in _ROLES}
    try:
        ValuationOptions.checked(reading)  # a key must not pass for an argument
        found = column_roles(document.files[name].content, name, **reading) if roles else []
    except InputError:
        return document
    present, kept = {column.column.casefold() for column in found} | {"none"}, list[str]()
    for key, given in roles.items():
        names = [
            n
            for n in (given if isinstance(given, list) else [given])
            if str(n).casefold() in present
        ]
        document = document.set(
            (*_TABLE, key), (names if isinstance(given, list) else given) if names else None
        )
        kept += map(str, names)
    if kept:
        notices.append(f"Kept the role that was set for {listed(kept)}; see Columns.")
    return document


def _lacks_products(document: Document) -> bool:
    study = document.table("market", "conjoint")
    return bool(study.keys() & {"partworths", "choices"}) and not study.keys() & {
        "products",
        "designs",
    }
