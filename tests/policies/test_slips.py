"""A slip in a policy gets a refusal or a warning that names its real cause."""

import datetime as dt
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from helpers import at_rate, policy

import cirsim
from cirsim import CirsimWarning, InputError
from cirsim.policies.extract import named_products

LAST_SUMMER = dt.date(dt.date.today().year - 1, 7, 1)
TERM = {"product": "term", "sex": "m", "age": 40, "term": 20, "sum_assured": 1000}


def test_a_duration_in_months_under_a_header_that_does_not_say_so():
    book = pd.DataFrame([TERM | {"duration_inforce": 6, "issue_date": str(LAST_SUMMER)}])
    with pytest.raises(InputError, match=r"needs a valuation date.* may not be in years"):
        at_rate(0.06, book)
    new_year = dt.date(LAST_SUMMER.year + 1, 1, 1)
    with pytest.raises(InputError, match=r'as months.* { duration_months = "duration_inforce" }'):
        at_rate(0.06, book, date=new_year)
    result = at_rate(0.06, book, date=new_year, columns={"duration_months": "duration_inforce"})
    assert result.info["first_policies"][0]["months"] == 6


def test_a_likely_duration_still_stands_without_a_date():
    book = pd.DataFrame([TERM | {"duration": 6, "issue_date": "2015-07-01"}])
    with pytest.warns(CirsimWarning, match=r"an issue_date that is not used.*`valuation.date`"):
        assert at_rate(0.06, book).info["first_policies"][0]["months"] == 72


@pytest.mark.parametrize("above", ["", "types,T,I,T,I,N\n"])
def test_rows_with_one_more_cell_than_the_header(cli, write, above):
    write("book.csv", f"{above}id,age,sex,term,sum_assured\n*,A,45,M,20,250\n*,B,50,F,10,100")
    said = cli("check book.csv --as policies", status=2).err
    assert "The rows have one more cell than the header" in said and "MEANING" not in said


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"death_benefit": "0,1"}, "could be one number or two"),
        ({"refund_on_death": [0, 1]}, "refund_on_death must be one value"),
        ({"premium": np.array([1, 2])}, "premium must be one value"),
    ],
)
def test_lists_and_numbers_in_each_others_places(keys, message):
    with pytest.raises(InputError, match=message):
        at_rate(0.06, policy("m40", **keys))
    with pytest.raises(InputError, match=message):
        at_rate(0.06, policy("m40", product="own"), products={"own": keys})


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"term": None, "end_age": 660}, "end_age over 150, so it is taken as that"),
        ({"extra_mortality": -1}, "of -100%, so that life does not die"),
    ],
)
def test_figures_at_the_edge_get_a_warning(cells, message):
    with pytest.warns(CirsimWarning, match=message):
        at_rate(0.06, pd.DataFrame([TERM | cells]))


def test_an_endowment_that_never_ends():
    dates = {"issue_date": "2020-01-01", "maturity_date": "9999-12-31"}
    book = pd.DataFrame([TERM | dates | {"product": "endowment"}]).drop(columns="term")
    with pytest.raises(InputError, match="'9999-12-31' means that it never ends") as refusal:
        at_rate(0.06, book, date="2025-12-31")
    assert "missing" not in str(refusal.value)


def test_a_negative_multiplier_is_told_the_real_limit():
    groups = {"g": {"mortality": {"multiplier": -1}}}
    with pytest.raises(InputError, match="Group 'g': multiplier is -1; it must be from 0 to 20"):
        at_rate(0.06, policy(group="g"), groups=groups)
    with pytest.raises(InputError, match="it must be 0 or more"):
        cirsim.Lapses(rates=-0.1)


def test_a_long_chain_of_products():
    products = {f"p{i}": {"product": f"p{i + 1}"} for i in range(1500)}
    products["p1500"] = {"product": "term"}
    result = at_rate(0.06, policy("m40", product="p0"), products=products)
    assert result.info["first_policies"][0]["product"] == "term"


def test_a_product_in_another_case_is_found_without_a_search():
    names = [f"plan{i}" for i in range(300)]
    book = pd.DataFrame([TERM | {"product": name.upper()} for name in names])
    with mock.patch.object(named_products, "_plain", wraps=named_products._plain) as plain:
        at_rate(0.06, book, products={name: {"product": "term"} for name in names})
    assert plain.call_count < 20 * len(names)
