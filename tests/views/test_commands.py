import shlex

import pytest

from envysim.views.commands import command_line


@pytest.mark.parametrize(
    ("word", "for_cmd"),
    [
        (r"C:\café\scenario.toml", r"C:\café\scenario.toml"),
        (r"my shop\scenario.toml", r'"my shop\scenario.toml"'),
        ("my shop\\", r'"my shop\\"'),
        ("R&D", '"R&D"'),
        ("Ann's", '"Ann\'s"'),
        ('ignore=["a & b"]', '"ignore=[""a & b""]"'),
        ("5%", '"5%"'),
        ("a%PATH%", '"a"^%"PATH"^%'),
        ("", '""'),
    ],
)
def test_a_word_is_quoted_for_each_shell(word, for_cmd):
    assert command_line("envysim", word, windows=True) == f"envysim {for_cmd}"
    assert shlex.split(command_line("envysim", word, windows=False)) == ["envysim", word]
