"""Tables that can be read, but may not mean what they are read as."""

import pytest
from helpers import at_rate, policy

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
        (f"{HEADER},Status Polis\na,m,45,20,100,Aktif\nb,m,45,20,100,Lapse", "valued as in force"),
        (f"{HEADER},group\na,m,45,20,100,Savings\nb,m,45,20,100,savings", "are different groups"),
    ],
)
def test_doubts(write, table, warning):
    said = at_rate(0.06, write("book.csv", table)).warnings
    assert warning in " ".join(said) if warning else said == []


def test_a_status_that_means_in_force(write):
    with pytest.raises(InputError, match='status = ""') as error:
        at_rate(0.06, write("book.csv", f"{HEADER},Status\na,m,45,20,100,In Force"))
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
