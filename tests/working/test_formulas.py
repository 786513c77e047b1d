"""Formulas: their text, and their values."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cirsim.working.cells.formula import if_else, sum_of, weighted_total
from cirsim.working.cells.sheets import Form, Grid, Heading, Look, Role

FORM = Form("Inputs", "")
A, B, C = (
    FORM.add("", name, "", n, Look.FACTOR, role=Role.INPUT)
    for name, n in zip("abc", (2, 3, 5), strict=True)
)


@pytest.mark.parametrize(
    ("formula", "text"),
    [
        (A * (B + C), "a*(b+c)"),
        (A - (B - C), "a-(b-c)"),
        (A / (B * C), "a/(b*c)"),
        (A / B * C, "a/b*c"),
        (-(A**B), "-(a^b)"),
        ((-A) ** 2, "(-a)^2"),
        ((A**B) ** C, "(a^b)^c"),
        (A ** (1 / B), "a^(1/b)"),
        (1 * A / 1 + 0, "a"),
        (A - -5, "a+5"),
        (A * 0.00002, "a*0.00002"),
        (weighted_total([(A, -1), (B, 1), (C, -2)]), "-a+b-2*c"),
        (if_else(A < B + C, A, 0), "IF(a<b+c,a,0)"),
    ],
)
def test_brackets_are_where_a_spreadsheet_needs_them(formula, text):
    assert formula.text("Inputs") == text


OPERATIONS = st.sampled_from(["__add__", "__sub__", "__mul__", "__truediv__"])
FORMULAS = st.recursive(
    st.sampled_from([A, B, C]),
    lambda inner: (
        st.builds(lambda one, name, other: getattr(one, name)(other), inner, OPERATIONS, inner)
        | inner.map(lambda one: -one)
    ),
)


@given(FORMULAS)
def test_the_text_gives_the_value(formula):
    if not formula.is_empty:
        assert eval(formula.text(""), {"a": 2, "b": 3, "c": 5}) == pytest.approx(formula.value)


def test_a_choice_cannot_be_made_in_python_by_mistake():
    with pytest.raises(TypeError, match="if_else"):
        max(A, B)


def test_a_column_stands_with_its_group_whenever_it_is_added():
    grid = Grid("Cash flows", "", 3, ["first", "second"])
    later = grid.add(Heading("second", ""), [1, 2, 3])
    earlier = grid.add(Heading("first", ""), [later[0] / 0, later[1]])
    assert later[2].text("Cash flows") == "B8"
    assert math.isnan(earlier[0].value) and 0 not in earlier.cells
    added = sum_of(earlier.over(grid.rows))
    assert (added.text("Reserves"), added.value) == ("SUM('Cash flows'!A6:A8)", 2)
