"""The base of every table of keys: how a key is declared, and how its errors are worded."""

import json
from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from envysim.errors import InputError, Key, unknown

__all__ = ["Section", "about", "declared", "plain"]

_Unit = Literal["", "money", "share", "seconds"]

_LONGEST_SHOWN = 60
_EXPECTED = {
    "bool_type": "true or false",
    "dict_type": "a table",
    "finite_number": "a finite number",
    "float_type": "a number",
    "int_type": "a whole number",
    "list_type": "a list, such as [1, 2]",
    "model_attributes_type": "a table",
    "model_type": "a table",
    "string_type": "text in quotes",
    "tuple_type": "a list, such as [1, 2]",
    "greater_than": "more than {gt:,.15g}",
    "greater_than_equal": "{ge:,.15g} or more",
    "less_than": "less than {lt:,.15g}",
    "less_than_equal": "at most {le:,.15g}",
    "too_short": "at least {min_length} of them",
    "too_long": "at most {max_length} of them",
    "literal_error": "{expected}",
}


class Section(BaseModel):
    """A frozen table that takes no unknown key, converts no type, and holds no infinity.

    A validator reports a fault by raising `InputError` or `ValueError` with the cause and the
    remedy; `checked` puts the file and the key in front.
    """

    # A schema is built at its first use, as a command needs few of them.
    model_config = ConfigDict(
        extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True
    )

    @property
    def given(self) -> dict[str, Any]:
        """The keys that were stated."""
        stated = self.model_fields_set
        return {key: value for key, value in self if key in stated and value is not None}

    @classmethod
    def checked(cls, data: Mapping[str, Any], where: str = "", *key: str) -> Self:
        """The section for the data under `key`, or one `InputError` about its first fault."""
        data = plain(data)
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise _first_fault(error.errors(), data).at(*key, where=where) from None

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        for key in data if isinstance(data, dict) else ():
            if key not in keys:
                raise unknown("key", key, keys)
        return data


def about(label: str, help: str, unit: _Unit = "", hint: str = "", **more: Any) -> Any:
    """What a key means, declared once for the file's checks, the manual and the dashboard.

    Args:
        label: What its field is called in the dashboard.
        help: What it means, in a sentence or two.
        unit: What its numbers measure. A share is typed as a percentage in the dashboard.
        hint: What applies while it is not given, if that is not a value.
        more: Pydantic's constraints, such as `ge=0`.
    """
    extra: dict[str, Any] = {"unit": unit, "hint": hint}
    return Field(title=label, description=help, json_schema_extra=extra, **more)


def declared(default: Any, label: str, help: str, unit: _Unit = "", **more: Any) -> Any:
    """A section's key, as in `about`. Its default is `...` if it has none, or a factory."""
    start = {"default_factory": default} if callable(default) else {"default": default}
    return about(label, help, unit, **start, **more)


def plain(value: Any) -> Any:
    """A deep copy in the types that TOML has, so that tuples, paths and NumPy values pass."""
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple | range):
        return [plain(entry) for entry in value]
    return fspath(value) if isinstance(value, PathLike) else value


def _first_fault(faults: list[ErrorDetails], data: Any) -> InputError:
    # A union reports a fault per member. Those that got deepest into the data say the most.
    paths = [_path(fault, data) for fault in faults]
    related = [path for path in paths if path[: len(paths[0])] == paths[0]]
    path = max(related, key=len)
    return _worded([fault for fault, at in zip(faults, paths, strict=True) if at == path]).at(*path)


def _path(fault: ErrorDetails, data: Any) -> Key:
    """The keys that lead to a fault, without the names that Pydantic gives to union members."""
    path = []
    for part in fault["loc"]:
        in_list = isinstance(data, list) and isinstance(part, int)
        if in_list or (isinstance(data, dict) and part in data):
            path.append(part)
            data = data[part]
    return tuple(path)


def _is_of_type(fault: ErrorDetails) -> bool:
    """Whether a value is of the wrong type, and so any member of a union may be what was meant."""
    is_word = isinstance(fault["input"], str)
    return fault["type"].endswith("_type") or (fault["type"] == "literal_error" and not is_word)


def _worded(rivals: list[ErrorDetails]) -> InputError:
    telling = [fault for fault in rivals if not _is_of_type(fault)]
    fault = (telling or rivals)[0]
    kind, given, context = fault["type"], fault["input"], fault.get("ctx", {})
    if kind == "missing":
        return InputError(f"the key {fault['loc'][-1]!r} is missing.", remedy="Add it.")
    if kind == "value_error":
        error = context["error"]
        return error if isinstance(error, InputError) else InputError(str(error))
    if kind == "literal_error" and isinstance(given, str):
        return unknown("value", given, context["expected"].split("'")[1::2])
    if kind == "string_type" and callable(given):
        remedy = "Give a name, and pass algorithms={NAME: f}."
        return InputError("got code, which a scenario cannot hold.", remedy=remedy)
    if kind not in _EXPECTED:
        return InputError(fault["msg"])
    wanted = dict.fromkeys(
        _EXPECTED[each["type"]].format(**each.get("ctx", {})).replace("False", "false")
        for each in ([fault] if telling else rivals)
        if each["type"] in _EXPECTED
    )
    if "a number" in wanted:
        wanted.pop("a whole number", None)
    shown = json.dumps(given, ensure_ascii=False, default=str)
    if len(shown) > _LONGEST_SHOWN:
        shown = shown[:_LONGEST_SHOWN] + "…"
    return InputError(f"got {shown}.", remedy=f"Give {' or '.join(wanted)}.")
