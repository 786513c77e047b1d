"""Whether a table could be of human deaths: a wrong unit, column or kind of table is not."""

import numpy as np

from cirsim.mortality.table import EITHER_SEX, MortalityTable

# Times the Standard Ultimate Life Table's rates. Tables of disabled lives come near the upper end.
_LEAST, _MOST = 0.15, 60
_ADULT_AGES = range(20, 96)


def doubts(table: MortalityTable) -> list[str]:
    """Return a warning for each sex whose rates do not look like yearly rates of death."""
    found = []
    for sex, rates in table.by_sex.items():
        known = np.flatnonzero(rates.ultimate < 1)
        adult = known[np.isin(known, _ADULT_AGES)]
        ages = adult if adult.size else known
        if ages.size and (fault := _fault(ages, rates.ultimate)):
            years = 0.5 + np.nansum(np.cumprod(1 - rates.ultimate[ages[0] :]))
            found.append(
                f"{table.name}: {'its' if sex == EITHER_SEX else f'the {sex}'} rates {fault}. They "
                f"imply a life expectancy of {years:.1f} years at age {ages[0]}. Check that they "
                "are yearly rates of death, and their unit."
            )
    return found


def _fault(ages: np.ndarray, by_age: np.ndarray) -> str | None:
    """Say what is odd about the rates at these ages, or return None if nothing is."""
    q = by_age[ages]
    third = len(ages) // 3
    typical = np.median(q / (0.00022 + 2.86e-6 * 1.124**ages))
    if not _LEAST < typical < _MOST:
        return f"are far {'below' if typical <= _LEAST else 'above'} those of any usual table"
    if ages[0] in _ADULT_AGES and third >= 8 and q[-third:].mean() <= q[:third].mean():
        return "do not rise with age"
    return None
