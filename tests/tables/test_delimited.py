"""Text files, in all the forms in which people save them."""

import csv
import gzip
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from envysim import InputError
from envysim.tables import columns, delimited
from envysim.tables.decoding import to_utf8
from envysim.tables.options import Options
from tests.support.files import market_of, refusal, said, wants

WIDE = "consumer,loaf,crème\nAnn,3.5,1200.25\nZoë,2,\n007,0,5\n"
LONG = "consumer,item,value\nAnn,loaf,3.5\nAnn,crème,1200.25\nZoë,loaf,2\n007,crème,5\n"
CLEAN = {"Ann": {"loaf": 3.5, "crème": 1200.25}, "Zoë": {"loaf": 2}, "007": {"crème": 5}}


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def below_header(row):
    return lambda text: text.replace("\n", f"\n{row}\n", 1)


def european(text):
    return text.replace(",", ";").replace(".", ",")


FORMS = {
    "clean": lambda text: text,
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "doubled returns": lambda text: text.replace("\n", "\r\r\n"),
    "mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 without mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "loose accents": lambda text: text.replace("è", "e\u0300").replace("ë", "e\u0308"),
    "invisible marks": lambda text: text.replace("Ann", "\u200bAnn\0", 1),
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "decimal commas": european,
    "thousands points": lambda text: european(text).replace("1200", "1.200"),
    "thousands spaces": lambda text: european(text).replace("1200", "1\u202f200"),
    "thousands commas": lambda text: text.replace("1200.25", '"1,200.25"'),
    "swiss thousands": lambda text: text.replace("1200", "CHF 1’200"),
    "quoted decimal commas": lambda t: t.replace("3.5", '"3,5"').replace("1200.25", '"1200,25"'),
    "dollars": lambda text: text.replace("3.5", "$3.50").replace("1200.25", '"$ 1,200.25"'),
    "euros": lambda t: european(t).replace("3,5", "3,50\u00a0€").replace(";2", ";2,- EUR"),
    "exponents": lambda text: text.replace("1200.25", "1.20025E+03"),
    "wide digits": lambda text: text.replace("3.5", "３．５"),
    "all quoted": each_line(lambda line: ",".join(f'"{cell}"' for cell in line.split(","))),
    "spaced quotes": each_line(lambda line: ",".join(f' "{cell}" ' for cell in line.split(","))),
    "spaces": lambda text: text.replace(",", " , "),
    "excel's text": lambda text: text.replace("007", '="007"'),
    "declared separator": lambda text: "sep=;\n" + text.replace(",", ";"),
    "title": lambda text: "Survey, spring 2024\n\n" + text,
    "padded title": lambda text: "Survey,,\n,,\n" + text,
    "title and semicolons": lambda text: "Umfrage, Frühling\n" + european(text),
    "export details": lambda text: "Exported:,2024-05-01\nRows,3\n# by, the, shop, staff\n" + text,
    "group names": lambda text: "Details,Bread,Cake\n" + text,
    "units": below_header(",EUR,(each)"),
    "dashes for units": below_header(",-,-"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n,,\n  \n"),
    "empty columns": each_line(lambda line: f",{line.replace(',', ',,', 1)},"),
    "short rows": lambda text: text.replace(",\n", "\n"),
    "footnotes": lambda text: text + "\nAll figures are invented\nSource: a test\n",
    "header again": lambda text: text.replace("007", text.splitlines()[0] + "\n007"),
    "code fence": lambda text: f"```csv\n{text}```\n",
    "markdown": lambda t: each_line(lambda line: f"| {line.replace(',', ' | ')} |")(
        below_header("---,---:,---")(t)
    ),
    "columns reversed": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "a column of remarks": lambda t: each_line(lambda line: line + ",ok")(t).replace(
        "ok", "Note", 1
    ),
    "saved index": lambda t: "".join(f"{n or ''},{x}\n" for n, x in enumerate(t.splitlines())),
    "synonym": lambda text: text.replace("consumer", " Customer_ID "),
}


@pytest.mark.parametrize("text", [WIDE, LONG], ids=["wide", "long"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_market(text, form):
    assert wants(market_of(FORMS[form](text))) == CLEAN


@pytest.mark.parametrize(
    ("form", "note"),
    [
        ("windows-1252", "as Windows-1252, as in 'crème'"),
        ("decimal commas", "decimal comma: '3,5' is 3.5"),
        ("thousands commas", "decimal point: '1,200.25' is 1200.25"),
        ("dollars", "amounts in $"),
        ("title", "Took row 3 of t.csv as the header, and skipped 1 row"),
        ("units", "Skipped row 2"),
        ("footnotes", "Skipped row 6 and 1 more"),
        ("a column of remarks", "Left out column 'Note'"),
    ],
)
def test_what_is_decided_is_said(form, note):
    assert note in said(market_of(FORMS[form](WIDE)))


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "Пирог"), ("cp932", "食パン"), ("gbk", "面包")]
)
def test_other_scripts_need_their_encoding_named(encoding, name):
    data = f"consumer,{name}\nAnn,3\n".encode(encoding)
    try:
        message = said(market_of(data))
    except InputError as error:
        message = str(error)
    assert "market.table.encoding" in message
    assert market_of(data, encoding=encoding).items == (name,)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize(
    "text", ["a,b\n£1,£2\n", "id,café\n1,2\n", "a;b\n1,5 €;2 €\n", "Größe;Süß\n1;2\n", WIDE]
)
def test_short_texts_read_in_every_encoding(text, encoding):
    for ending in ("", " "):  # an odd number of bytes, and an even one
        data, notes = to_utf8((text + ending).encode(encoding), "t")
        assert (data.decode(), bool(notes)) == (text + ending, encoding == "cp1252")


def test_a_file_of_mixed_encodings_shows_what_it_garbles():
    assert "as in 'Ã©'" in said(market_of("é,loaf\n".encode() + b"\xe9,3\n"))


def test_a_codec_that_is_no_character_set_is_refused():
    assert "unknown encoding" in refusal(market_of, WIDE, encoding="bz2")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (" \n,,\n", "is empty"),
        ("consumer,loaf\n", "no rows of data"),
        ('consumer,loaf,note\nAnn,3,"fine\nBo,4,ok\n', "row 2: a cell opens with a quote"),
        ('consumer,loaf,note\nAnn,3,"a\nBo,4,"b\nCy,5,c\n', "row 2: a cell opens with a quote"),
        ("consumer,loaf\nAnn,3\nBo,2,5\n", "row 3, column 'C': '5' is in a column without a name"),
        ("consumer,item,value\nAnn,loaf,2,5\n", "more cells than the header"),
        ("<html><table></table></html>", "a web page"),
        (bytes(range(256)) * 4, "not text"),
        (gzip.compress(WIDE.encode())[:-9], "cut short"),
        (WIDE.encode("utf-16")[:-1], "cut short"),
        ("consumer loaf\nAnn 3\n", "separator"),
    ],
)
def test_damage_is_named(content, cause):
    assert cause in refusal(market_of, content)


def test_spaces_separate_on_request():
    assert wants(market_of('id   "rye loaf"\nAnn  3\n', separator="space")) == {
        "Ann": {"rye loaf": 3}
    }


def test_rows_are_numbered_as_a_spreadsheet_shows_them():
    text = 'Title\n\nconsumer,loaf\n"Ann\nLee",3\n\nBo,x\n'
    assert "t.csv, row 6, column 'loaf'" in refusal(market_of, text)


@settings(max_examples=150)
@given(
    rows=st.lists(st.lists(st.text('ab1 ,;"\né', max_size=4), min_size=1, max_size=3), min_size=1),
    separator=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    block=st.integers(1, 40),
)
def test_cells_survive_any_cut_into_blocks(rows, separator, quoting, block):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, quoting=quoting).writerows(rows)
    with pytest.MonkeyPatch.context() as patch:
        for name, size in (("_HEAD_BYTES", block), ("_BLOCK_BYTES", block), ("_LEAST_ROWS", 0)):
            patch.setattr(delimited, name, size)
        grid = delimited.read_delimited(out.getvalue().encode(), "t", Options(separator=separator))
    width = max(map(len, rows))
    expected = [[cell.strip() for cell in row] + [""] * (width - len(row)) for row in rows]
    assert [grid.row(number) for number in range(len(grid.columns[0]))] == expected


@pytest.mark.parametrize("form", ["clean", "title and semicolons", "footnotes"])
@pytest.mark.parametrize("step", [1, 7919], ids=["in order", "shuffled"])
def test_a_long_file_in_many_chunks(form, step, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 2**18)
    size = columns.LONG + 2_000
    numbers = [n * step % size for n in range(size)]
    text = "consumer,item,value\n" + "".join(f"c{n // 4},i{n % 4},{n}.5\n" for n in numbers)
    frame = market_of(FORMS[form](text)).to_frame()
    number = frame["consumer"].str[1:].astype(int) * 4 + frame["item"].str[1:].astype(int)
    assert len(frame) == size and (frame["value"] == number + 0.5).all()


@pytest.mark.parametrize(
    "name", [str, "{:07}".format, lambda n: str(n % 9_000), lambda n: str(-n)], ids=range(4)
)
def test_runs_of_a_name_are_coded_as_single_cells_would_be(name):
    cells = [name(n // 5) for n in range(columns.LONG + 9)]
    names, code = columns.encoded(columns.texts(cells))
    assert names.to_pylist() == list(dict.fromkeys(cells))
    assert names.take(code).to_pylist() == cells


def test_rare_names_are_found_among_very_many():
    text = "consumer,loaf\n" + "".join(f"c{n},3\n" for n in range(columns.LONG + 9))
    market = market_of(text + "Zoe\u0308,1\nTotal,9\n", totals="skip")
    assert market.consumers[-1] == "Zoë"


def test_a_fault_deep_in_a_long_file_is_placed():
    text = "consumer,loaf\n" + "".join(f"c{n},3\n" for n in range(20_000))
    assert "row 20002, column 'loaf': 'x'" in refusal(market_of, text + "last,x\n")
    assert "row 20002: a cell opens" in refusal(market_of, text + 'last,"3\n')
