"""Help in plain text, under headings. Typer's own boxes take longer to load than all the rest."""

from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand, TyperGroup

__all__ = ["Command", "Commands"]

_Row = tuple[str, str]


class Commands(TyperGroup):
    """The list of commands."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        rows = ((_heading(each), (name, each.help or "")) for name, each in self.commands.items())
        _write_sections(rows, formatter)


class Command(TyperCommand):
    """One command, which shows the library's notices while it runs."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        rows = ((_heading(each), each.get_help_record(ctx)) for each in self.get_params(ctx))
        _write_sections(((heading, row) for heading, row in rows if row), formatter)

    def invoke(self, ctx: Any) -> Any:
        from envysim.cli.console import session

        with session():
            return super().invoke(ctx)


def _heading(entry: Any) -> str:
    panel = getattr(entry, "rich_help_panel", None)
    return panel if isinstance(panel, str) else f"{entry.param_type_name.capitalize()}s"


def _write_sections(rows: Iterable[tuple[str, _Row]], formatter: Any) -> None:
    sections: dict[str, list[_Row]] = {"Arguments": [], "Options": []}
    for heading, row in rows:
        sections.setdefault(heading, []).append(row)
    for heading, entries in sections.items():
        if entries:
            with formatter.section(heading):
                formatter.write_dl(entries)
