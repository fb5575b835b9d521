"""What a command found, in every form that a front end shows or saves."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from envysim.errors import InputError
from envysim.tables.saving import save_files
from envysim.views.blocks import Block
from envysim.views.plans import Rows

if TYPE_CHECKING:
    from envysim.views.charts.style import Chart

__all__ = ["Answer"]

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Answer(ABC, Generic[_Result]):
    """A subclass for each type of result says how it is shown. An answer can be pickled.

    Attributes:
        result: What the library returned.
        title: The heading of its page.
        stopped: Whether Ctrl-C or Stop cut the work short, so that this is the best so far.
    """

    result: _Result
    title: str = ""
    stopped: bool = False

    @abstractmethod
    def blocks(self, rows: Rows) -> list[Block]:
        """The sentences and tables, for a terminal or a screen."""

    def charts(self) -> list[Chart]:
        """The charts, which are drawn only when asked for."""
        return []

    def data(self) -> Any:
        """What `--json` prints."""
        return self.result.to_dict()  # type: ignore[attr-defined]

    def file(self, suffix: str) -> bytes:
        """The content of a file of the type that the suffix names, in lower case."""
        if suffix == ".json":
            return (json.dumps(self.data(), indent=2, allow_nan=False) + "\n").encode()
        if suffix in (".html", ".htm"):
            from envysim.views.page import page_html

            return page_html(self.title, {"": self.blocks(Rows(True))}, self.charts()).encode()
        raise InputError(f"This cannot be saved as {suffix!r}.", remedy="Use .html or .json.")

    def write(self, path: Path, *, overwrite: bool = False) -> list[Path]:
        """Save the answer, and return the files written."""
        save_files({path: self.file(path.suffix.lower())}, overwrite=overwrite)
        return [path]
