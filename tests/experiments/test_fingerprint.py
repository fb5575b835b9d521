import importlib
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from envysim.experiments.fingerprint import Fingerprint

SOURCE = """
import dataclasses, enum, functools, math, re
import numpy as np
import helpers

RATE = 0.5
NAMES = {"tart", "bun", "loaf"}
TABLE = np.array([1, 2])
PATTERN = re.compile("t.rt")

class Mood(enum.Enum):
    CALM = 1

@dataclasses.dataclass
class Taste:
    sweet: float = 0.25

@functools.cache
def cached(x):
    return x + 11

class Base:
    patience = 3

class Mine(Base):
    "A docstring."
    def choose(self, offer, keen=True):
        import late
        liked = [name for name in offer if name in NAMES or name in {"a", "b", "c"}]
        offer.take(liked, RATE * helpers.discount(TABLE))
        return math.floor, cached, PATTERN, Mood.CALM, Taste()

    @property
    def size(self):
        return 21
"""
FILES = {
    "mine": SOURCE,
    "helpers": "def discount(x):\n    return x * 0.9\n",
    "late": "LIMIT = 77\n",
}


@pytest.fixture
def digest(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def after(old="", new=""):
        assert any(old in text for text in FILES.values())
        for name, text in FILES.items():
            (tmp_path / f"{name}.py").write_text(text.replace(old, new))
        importlib.invalidate_caches()
        try:
            return Fingerprint(importlib.import_module("mine").Mine).digest
        finally:
            for name in FILES:
                sys.modules.pop(name, None)

    return after


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("RATE = 0.5", "RATE = 0.6"),
        ("RATE * helpers", "RATE + helpers"),
        ('"loaf"', '"cake"'),
        ('"c"}', '"d"}'),
        ("[1, 2]", "[1, 3]"),
        ("t.rt", "t.t"),
        ("CALM = 1", "CALM = 2"),
        ("0.25", "0.35"),
        ("x + 11", "x + 12"),
        ("patience = 3", "patience = 4"),
        ("keen=True", "keen=False"),
        ("math.floor", "math.ceil"),
        ("return 21", "return 22"),
        ("0.9", "0.8"),
        ("LIMIT = 77", "LIMIT = 78"),
    ],
)
def test_whatever_the_code_reads_counts(digest, old, new):
    assert digest(old, new) != digest()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("A docstring.", "Another."),
        ("RATE = 0.5", "# a comment\n\nRATE = 0.5\nUNUSED = 1"),
    ],
)
def test_comments_and_unused_names_do_not(digest, old, new):
    assert digest(old, new) == digest()


def test_a_large_network_of_objects_counts_to_its_far_end():
    def network(last):
        people = [SimpleNamespace(taste=0) for _ in range(2000)]
        for number, person in enumerate(people):
            person.friends = people[max(number - 2, 0) : number + 3]
        people[-1].taste = last
        return Fingerprint(people[0]).digest

    assert network(1) == network(1) != network(2)


def test_another_process_finds_the_same_digest(digest, tmp_path):
    here = digest()
    code = (
        "import mine, envysim.experiments.fingerprint as f; print(f.Fingerprint(mine.Mine).digest)"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7", "PYTHONPATH": str(tmp_path)}
    there = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert there.strip() == here
