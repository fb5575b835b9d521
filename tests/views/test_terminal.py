import io

from rich.console import Console

from envysim.views.blocks import Paragraph, Table
from envysim.views.terminal import show


def shown(blocks, width=80, terminal=False):
    out = io.StringIO()
    show(blocks, Console(file=out, width=width, force_terminal=terminal, color_system=None))
    return out.getvalue()


def test_names_that_look_like_markup_stay_text():
    names = ["[bold]tart[/bold]", "[/]", ":pizza:", "[link=x]y"]
    text = shown([Paragraph(" ".join(names)), Table(names[0], {names[1]: names}, note=names[3])])
    assert [text.count(name) for name in names] == [3, 3, 2, 3]


def test_control_characters_are_spelt_out():
    name = "\x1b[2Jtart\r\u202e"
    text = shown([Paragraph(name), Table("Items", {"Item": [name]})], terminal=True)
    assert text.count(r"\x1b[2Jtart\r\u202e") == 2
    assert "\x1b" not in text


def test_numbers_are_right_aligned_and_words_left():
    table = Table("T", {"Item": ["a", "bb"], "Kind": ["x", "yyyyy"], "N": ["1", "100"]}, ["Kind"])
    assert shown([table]).splitlines()[3:] == ["a     x        1", "bb    yyyyy  100"]


def test_a_narrow_window_folds_names_and_never_cuts_a_number():
    table = Table("T", {"Item": ["sourdough with seeds and olives"], "Revenue": ["1,234,567.89"]})
    fitted = shown([table], width=30)
    assert max(map(len, fitted.splitlines())) <= 30
    for text in (fitted, shown([table], width=10)):
        assert "1,234,567.89" in text
        assert "olives" in text


def test_prose_wraps_in_a_terminal_but_a_command_does_not():
    words = "envysim price " + "folder/ " * 10 + "x"
    assert shown([Paragraph(words)], 40, terminal=True).count("\n") == 3
    assert shown([Paragraph(words, "command")], 40, terminal=True) == f"{words}\n"
    assert shown([Paragraph(words)], 40) == f"{words}\n"
