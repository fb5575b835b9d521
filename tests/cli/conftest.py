from typing import NamedTuple

import pytest

from envysim.cli import main
from tests.support.shop import write_shop


class Ended(NamedTuple):
    status: int
    out: str
    err: str

    def row(self, start):
        """The words of the first printed line that starts so."""
        return next(line.split() for line in self.out.splitlines() if line.startswith(start))


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `envysim WORDS` in this process, in a folder that holds shop/."""
    write_shop(tmp_path / "shop")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(name, raising=False)

    def run(words, *more):
        with pytest.raises(SystemExit) as stop:
            main([*words.split(), *more])
        return Ended(stop.value.code or 0, *capsys.readouterr())

    return run
