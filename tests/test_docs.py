"""The manual and the docstrings say what the product does: their code runs, their links hold."""

import doctest
import inspect
import json
import re
import runpy
import shlex
import shutil
import sys
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType

import pytest

import envysim
from envysim.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "envysim").rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


def commands(script):
    for line in script.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["envysim"]:
            yield words


def exit_status(words, monkeypatch):
    monkeypatch.setattr(sys, "argv", words)
    try:
        return main() or 0
    except SystemExit as end:
        return end.code or 0


def squeezed(text):
    return " ".join(text.replace("─", "").split())


def anchors(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    titles = re.findall(r"^#+ (.*)$", prose, re.MULTILINE)
    names = [re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles]
    return {*names, *(f"{name}-1" for name in names if names.count(name) > 1)}


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs_from_top_to_bottom(page, tmp_path, monkeypatch, capsys):
    """A block with a title is a file, and an `output` block is what the last command printed.

    `text` blocks, and other commands, are not run.
    """
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    script = ModuleType(f"page_{page.stem}")
    monkeypatch.setitem(sys.modules, script.__name__, script)
    for language, title, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            (tmp_path / title).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / title).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), vars(script))
        elif language == "bash":
            capsys.readouterr()
            for words in commands(code):
                assert exit_status(words, monkeypatch) == 0, shlex.join(words)
            printed = squeezed("".join(capsys.readouterr()))
        elif language == "output":
            for line in filter(None, map(squeezed, code.splitlines())):
                assert line in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_links_only_to_what_exists(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_in_docstrings_hold(module):
    failed, attempted = doctest.testmod(
        import_module(module), extraglobs={"Market": envysim.Market}
    )
    assert attempted
    assert not failed


def undocumented(thing):
    """What a public class's or function's docstring leaves out."""
    text = vars(thing).get("__doc__") if inspect.isclass(thing) else thing.__doc__
    # A dataclass or a named tuple without a docstring gets its signature as one.
    if not text or text.startswith(f"{thing.__name__}("):
        return ["a docstring"]
    if inspect.isclass(thing):
        return []
    signature = inspect.signature(thing)
    arguments = re.search(r"Args:\n(.*?)(\n\n|$)", inspect.cleandoc(text), re.DOTALL)
    heads = re.findall(r"^    ([\w*, ]+):", arguments[1] if arguments else "", re.MULTILINE)
    named = set(re.findall(r"\w+", " ".join(heads)))
    missing = [name for name in signature.parameters if name not in named]
    returns = signature.return_annotation not in (None, "None")
    return missing + ["Returns"] * (returns and "Returns:" not in text)


@pytest.mark.parametrize("name", envysim.__all__)
def test_every_public_name_is_documented(name):
    assert undocumented(getattr(envysim, name)) == []


def test_the_check_of_docstrings_can_fail():
    @dataclass
    class Bare:
        size: int

    def vague(size: int, seed: int) -> int:
        """Does something.

        Args:
            size: How much, by the seed.
        """

    assert (undocumented(Bare), undocumented(vague)) == (["a docstring"], ["seed", "Returns"])


@pytest.mark.parametrize("maker", ["make_api.py", "make_keys.py"])
def test_the_reference_is_up_to_date(maker):
    """If this fails, run the script in `docs`."""
    script = runpy.run_path(str(ROOT / "docs" / maker))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"]()


@pytest.mark.slow
def test_the_notebook_for_mesa_users_runs_and_its_tuned_list_keeps_its_promise(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    for cell in json.loads((ROOT / "docs" / "mesa.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec(compile("".join(cell["source"]), "mesa.ipynb", "exec"), names)
    earned, plan, tuned = names["earned"], names["plan"], names["tuned"]
    assert earned(tuned.prices) == pytest.approx(tuned.profit)
    assert earned(plan.prices) < tuned.profit < plan.profit
    assert len(names["runs"]) == 3
