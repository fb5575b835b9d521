"""Changing keys of a scenario, as `--set KEY=VALUE` and sweeps do."""

import json
import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from envysim.config.section import dotted, plain
from envysim.errors import InputError

__all__ = ["Overrides", "apply_overrides", "as_settings", "parse_settings", "split_key", "value_at"]

Overrides = Mapping[str, Any] | Iterable[str] | None

_PART = r"""(?>\s*("(?:[^"\\]|\\.)*"|'[^']*'|[^."'=\s](?:[^.=]*[^.=\s])?)\s*)"""
_KEY = re.compile(rf"{_PART}(?:\.{_PART})*")
_SETTING = re.compile(rf"(?P<key>{_KEY.pattern})=(?P<value>.*)", re.DOTALL)


def split_key(key: str) -> tuple[str, ...]:
    """The parts of a dotted key. A part with a dot in it needs quotes.

    >>> split_key('market.caps."no. 5"')
    ('market', 'caps', 'no. 5')
    """
    try:
        if isinstance(key, str) and _KEY.fullmatch(key):
            return tuple(map(_unquoted, re.findall(rf"{_PART}(?:\.|$)", key)))
    except ValueError:
        pass
    raise InputError(f"{key!r} is not a key. Write one such as market.resources.oven.limit.")


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Values by key. A value is TOML, or else text; nothing after the = removes the key.

    >>> parse_settings(["simulation.rounds=5", "market.table.ignore=[age, zip]", "sweep="])
    {'simulation.rounds': 5, 'market.table.ignore': ['age', 'zip'], 'sweep': None}
    """
    parsed: dict[str, Any] = {}
    for setting in [settings] if isinstance(settings, str) else settings:
        if not (found := _SETTING.fullmatch(str(setting))):
            raise InputError(
                f"{setting!r} is not a setting. Write KEY=VALUE, as in market.caps=10."
            )
        key = found["key"].strip()
        parsed.pop(key, None)  # the last one counts, and in its turn
        parsed[key] = _value(found["value"].strip(), setting)
    return parsed


def as_settings(overrides: Overrides) -> Mapping[str, Any]:
    """Values by key, from overrides in either form."""
    return overrides if isinstance(overrides, Mapping) else parse_settings(overrides or ())


def apply_overrides(data: Mapping[str, Any], overrides: Overrides) -> dict[str, Any]:
    """A copy of a scenario's data with some keys set, or removed where the value is None."""
    result = plain(data)
    for key, value in as_settings(overrides).items():
        *path, last = split_key(key)
        table = result
        for depth, part in enumerate(path, 1):
            table = table.get(part, {}) if value is None else table.setdefault(part, {})
            if not isinstance(table, dict):
                parent = dotted(path[:depth])
                raise InputError(
                    f"{key} cannot be set, since {parent} is {table!r} and not a table. Set "
                    f"{parent} as a whole."
                )
        if value is None:
            table.pop(last, None)
        else:
            table[last] = plain(value)
    return result


def value_at(data: Any, path: Iterable[str]) -> Any:
    """The value under a key's parts, or None."""
    for part in path:
        data = data.get(part) if isinstance(data, dict) else None
    return data


def _unquoted(part: str) -> str:
    if part.startswith('"'):
        return json.loads(part)
    return part[1:-1] if part.startswith("'") else part


def _value(text: str, setting: str) -> Any:
    if not text:
        return None
    try:
        value = tomllib.loads(f"in_braces = {{ value = {text} }}")["in_braces"]["value"]
    except (ValueError, RecursionError):
        pass
    else:
        return text if hasattr(value, "isoformat") else value
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    # A shell removes the quotes from ["a", "b"] and from {kind = "noisy"}.
    inner = text[1:-1].split(",")
    if re.fullmatch(r"\[[^\[\]{}]*\]", text):
        return [_value(entry.strip(), setting) for entry in inner if entry.strip()]
    if re.fullmatch(r"\{[^\[\]{}]*\}", text) and all("=" in entry for entry in inner):
        return apply_overrides({}, inner)
    if text[0] in "[{":
        raise InputError(
            f"{setting!r}: the value is not a valid list or table. Write it as in TOML, such as "
            '[1, 2] or {kind = "noisy"}, with quotes round the whole setting.'
        )
    return text
