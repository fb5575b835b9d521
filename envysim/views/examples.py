"""The bundled examples, which `envysim init` copies and the dashboard offers."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

from envysim.errors import unknown

__all__ = ["FIRST_EXAMPLE", "Example", "example", "examples"]

FIRST_EXAMPLE = "bakery"


@dataclass(frozen=True)
class Example:
    """A folder with a `scenario.toml`, whose first line is a comment that says what it shows."""

    folder: Path

    @property
    def scenario(self) -> Path:
        return self.folder / "scenario.toml"

    @property
    def summary(self) -> str:
        return self.scenario.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ").strip()

    @property
    def is_sweep(self) -> bool:
        return "sweep" in tomllib.loads(self.scenario.read_text(encoding="utf-8"))


def examples() -> dict[str, Example]:
    """Every example by name, starting with the one to try first."""
    package = Path(__file__).resolve().parent.parent
    in_wheel, in_checkout = package / "_scenarios", package.parent / "scenarios"
    files = (in_wheel if in_wheel.is_dir() else in_checkout).glob("*/scenario.toml")
    folders = sorted((file.parent for file in files), key=lambda f: (f.name != FIRST_EXAMPLE, f))
    return {folder.name: Example(folder) for folder in folders}


def example(name: str) -> Example:
    """The example of this name."""
    found = examples()
    if name not in found:
        raise unknown("example", name, found)
    return found[name]
