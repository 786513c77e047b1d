"""Tables that can be read, but may not mean what they are read as."""

import pytest
from helpers import SAMPLES, assert_same_numbers, at_rate, policy

from cirsim import InputError

HEADER = "id,sex,age,term,sum_assured"
ROWS = f"{HEADER},count\na,m,45,20,100,1\nb,f,35,20,200,2\n"


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        (
            ROWS + "Total,,,,900,",
            "total of 900 under 'sum_assured', but the rows above add up to 300",
        ),
        (ROWS + "Total,,,,300,", None),
        (ROWS + "Total,,,,500,", None),
        (ROWS + "Average,,,,150,", None),
        (ROWS + "Subtotal,,,,300,\nc,f,30,10,50,1\nSubtotal,,,,50,", None),
        (ROWS + "Subtotal,,,,300,\nc,f,30,10,50,1\nSubtotal,,,,50,\nTotal,,,,350,", None),
        (f"{HEADER},sex2,age2,Status\na,m,45,20,100,f,43,1", "read as last survivor"),
        (f"{HEADER},sex2,age2,Status\na,m,45,20,100,f,43,last_survivor", None),
        (f"{HEADER},Status\na,m,45,20,100,1", None),
        (f"{HEADER},Status Polis\na,m,45,20,100,Aktif\nb,m,45,20,100,Lapse", None),
        (f"{HEADER},group\na,m,45,20,100,Savings\nb,m,45,20,100,savings", "are different groups"),
        (f"{HEADER},CURRENT_STATUS\na,m,45,20,100,A\nb,m,45,20,100,L", "valued as in force"),
        (f"{HEADER},Admin status\na,m,45,20,100,Open\nb,m,45,20,100,Lapsed", "valued as in force"),
        (f"{HEADER},premium\na,m,45,20,100,3\nb,m,45,20,100,", "such as 'b', have no premium"),
    ],
)
def test_doubts(write, table, warning):
    said = at_rate(0.06, write("book.csv", table)).warnings
    assert warning in " ".join(said) if warning else said == []


def test_a_status_that_means_in_force(write):
    assert not at_rate(0.06, write("a.csv", f"{HEADER},Status\na,m,45,20,100,In Force")).warnings
    with pytest.raises(InputError, match='state = "HEADER"') as error:
        at_rate(0.06, write("b.csv", f"{HEADER},Status\na,m,45,20,100,A"))
    assert "MEANING" not in str(error.value)


@pytest.mark.parametrize(
    ("headers", "cells", "meant"),
    [
        ("Cara Bayar", "Sekaligus", policy("m45", premium_term=1)),
        ("Payment Mode", "Semi-Annual", policy("m45", premium_frequency=2)),
        ("Spouse Sex,Spouse Age", "F,43", policy("m45 f43")),
    ],
)
def test_an_extracts_own_words(write, headers, cells, meant):
    file = write("book.csv", f"{HEADER},{headers}\na,m,45,20,100000000,{cells}")
    assert (
        at_rate(0.06, file).premiums.net_premium[0] == at_rate(0.06, meant).premiums.net_premium[0]
    )


def test_a_smokers_status_is_no_sign_of_lapses(cli):
    file = SAMPLES / "smoker.csv"
    assert "lapsed" not in str(at_rate(0.06, file).warnings)
    said = cli(["check", str(file), "--policies-columns", "group=smoker_status"])
    assert "group Non-Smoker" in said.out and not said.err


def test_two_digit_years_of_birth():
    result = at_rate(0.06, SAMPLES / "two_digit_years.csv", date="2025-12-31")
    assert [row["lives"][0]["age"] for row in result.info["first_policies"]] == [55, 46]
    assert "from 1955-01-14 to 1968-07-16" in str(result.info["files"]["policies"]["notes"])


@pytest.mark.parametrize("term", [99, 999])
def test_whole_life_with_a_nominal_term(write, term):
    content = (SAMPLES / "whole_life_99.csv").read_text().replace(",99,", f",{term},")
    book = [
        policy("m40", id="a", product="term", sum_assured=1000),
        policy("f40", id="b", product="whole_life", sum_assured=1000),
    ]
    assert_same_numbers(at_rate(0.06, write("b.csv", content)), at_rate(0.06, book), ["premiums"])
    with pytest.raises(InputError, match="does not apply to whole_life"):
        at_rate(0.06, policy(product="whole_life", term=20))
