"""Arithmetic in months, against pandas' own, on enough dates for a table of them to be used."""

import numpy as np
import pandas as pd
import pytest

from cirsim.common.months import completed_months, plus_months

EVERY_DAY = np.arange("1967-11-01", "1972-04-01", dtype="datetime64[D]")
DATES = np.concatenate([np.array(["NaT"], "datetime64[D]"), EVERY_DAY, np.flip(EVERY_DAY)])


@pytest.mark.parametrize("dates", [DATES, DATES[::97], DATES[:1], DATES[:0]], ids=len)
@pytest.mark.parametrize("months", [-13, 1, 24])
def test_adding_months_and_counting_them_back(dates, months):
    later = plus_months(dates, np.full(len(dates), months))
    wanted = pd.DatetimeIndex(dates) + pd.DateOffset(months=months)
    np.testing.assert_array_equal(later, wanted.to_numpy("datetime64[D]"))
    is_given = ~np.isnat(dates)
    assert (completed_months(dates, later) == np.where(is_given, months, 0)).all()
    assert (completed_months(dates, later - 1) == np.where(is_given, months - 1, 0)).all()
