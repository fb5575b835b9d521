import math

import pytest

from envysim import InputError, load_scenario
from envysim.config.sweep import SweepSection

UNIT = {"low": 0, "high": 1}


def design(seed=0, **table):
    return SweepSection.checked(table).design(seed)


def test_a_grid_gives_every_combination_and_its_keys_need_no_quotes():
    points = design(grid={"params": {"a": [1, 2], "b c": ["x", "y"]}})
    assert [list(point.values()) for point in points] == [[1, "x"], [1, "y"], [2, "x"], [2, "y"]]
    assert list(points[0]) == ["params.a", 'params."b c"']


@pytest.mark.parametrize("method", ["latin-hypercube", "sobol"])
def test_a_sample_has_one_point_in_each_slice_of_each_range(method):
    ranges = {
        "params.even": {"low": 2, "high": 10},
        "params.log": {"low": 1, "high": 256, "log": True},
        "params.whole": {"low": 1, "high": 8, "whole": True},
    }
    points = design(ranges=ranges, method=method, points=8)
    assert sorted(int(point["params.even"]) for point in points) == [*range(2, 10)]
    assert sorted(int(math.log2(point["params.log"])) for point in points) == [*range(8)]
    assert sorted(point["params.whole"] for point in points) == [*range(1, 9)]
    assert points == design(ranges=ranges, method=method, points=8)
    assert points != design(1, ranges=ranges, method=method, points=8)


def test_a_sobol_sample_fills_the_plane_and_grows_by_adding_points():
    table = {"ranges": {"params.a": UNIT, "params.b": UNIT}, "method": "sobol"}
    points = design(**table, points=16)
    assert len({(int(4 * point["params.a"]), int(4 * point["params.b"])) for point in points}) == 16
    assert design(**table, points=5) == points[:5]


def test_every_cell_of_a_grid_gets_the_same_sample():
    points = design(grid={"params.a": [1, 2]}, ranges={"params.b": UNIT}, points=3)
    assert [point["params.b"] for point in points[:3]] == [
        point["params.b"] for point in points[3:]
    ]


def test_a_range_may_be_a_pair():
    assert design(ranges={"params.a": [0, 1]}) == design(ranges={"params.a": UNIT})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({}, "nothing varies"),
        ({"points": []}, "is empty"),
        ({"points": [{"a": 1}, {"a": 2, "b": 1}]}, "point 1 has no value for b"),
        ({"points": [{"a": 1}], "ranges": {"b": UNIT}}, "takes the place of ranges"),
        ({"ranges": {"a": UNIT}, "sensitivity": True}, "two or more"),
        ({"ranges": {"a": UNIT, "b": UNIT}, "sensitivity": True, "points": 100}, "Try 128"),
        ({"grid": {"params.a": []}}, "no value"),
        ({"grid": {"params.a": 3}}, "a list"),
        ({"grid": {"params.a": [1, 1]}}, "twice"),
        ({"grid": {"params.a": [1, 1.0]}}, "twice"),
        ({"grid": {"params": [{}], "params.a": [1]}}, "set the same thing"),
        ({"grid": {"sweep.points": [2]}}, "its own settings"),
        ({"grid": {f"params.a{n}": [*range(10)] for n in range(9)}}, "1,000,000,000 points"),
        ({"grid": {"params.a": [1]}, "method": "sobol"}, r"sweep\.ranges"),
        ({"ranges": {"params.a": {"low": 2, "high": 1}}}, "less than high"),
        ({"ranges": {"params.a": UNIT | {"log": True}}}, "more than 0"),
        ({"ranges": {"params.a": [0, 1e308]}}, "at most"),
        ({"ranges": {"params.a": [1, 2, 3]}}, "low and a high"),
        ({"ranges": {"params.a": UNIT}, "method": "sobel"}, "Did you mean 'sobol'"),
    ],
)
def test_a_bad_table_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        design(**table)


@pytest.mark.parametrize(
    "text",
    [
        "market.caps,params.a,params.kind\n1,0.5,flat\n2,-3,true\n",
        "\ufeffmarket.caps;params.a;params.kind\r\n1;0,5;flat\r\n\r\n2;-3,0;TRUE\r\n",
    ],
)
def test_a_table_of_points_is_read_as_a_spreadsheet_saves_it(text):
    scenario = with_points(text)
    assert repr([list(point.values()) for point in scenario.sweep.design(0)]) == repr(
        [[1, 0.5, "flat"], [2, -3, True]]
    )
    assert scenario.input_names == ("points.csv",)


def with_points(text):
    data = {"market": {"generator": {"kind": "retail"}}, "sweep": {"points": "points.csv"}}
    return load_scenario(data, files={"points.csv": text.encode()})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("params.a,params.b\n1,2\n3,\n", "row 3, column 'params.b' is empty"),
        ("params.a,params.a\n1,2\n", "a key of its own"),
        ("params.a\n1\n1.0\n", "points 1 and 2 are the same"),
        ("params.a,params.b\n", "no rows"),
    ],
)
def test_a_bad_table_of_points_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        with_points(text)
