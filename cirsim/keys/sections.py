"""Every setting: its name, kind, default and help.

The run file's checks, the flags, `cirsim init` and docs/settings.md all come from this list.
"""

from collections.abc import Iterable
from fnmatch import fnmatchcase

from cirsim.keys import kinds
from cirsim.keys.kinds import AMOUNT, DATE, FILE, NUMBER, NUMBERS, SWITCH, TABLE, TEXT, WHOLE, WORD
from cirsim.keys.policy import POLICY_KEYS

S = kinds.Setting
_READING = {
    "sheet": S(TEXT, "The sheet of a workbook; by default the first with a table", None, "2025"),
    "cells": S(
        TEXT, "The table's range, headers first: A4:E120, or A4:E to the last row", None, "A4:E120"
    ),
    "decimal": S(TEXT, "The decimal mark, if numbers can be read both ways", None, ",", ". ,"),
    "encoding": S(TEXT, "The encoding of a text file", None, "cp1252"),
}
_DATE_ORDER = S(WORD, "Day or month first, if dates can be read both ways", None, "dmy", "dmy mdy")
_READING_OF_BONDS = {
    "columns": S(
        TABLE, "Which column holds each key: its header, or its place", None, {"nominal": "Face"}
    ),
    "where": S(TABLE, "Hold only the rows that have these values", None, {"currency": "IDR"}),
    "unit": S(WORD, "The unit of coupons that have no % sign", None, "percent", "percent fraction"),
    "date_order": _DATE_ORDER,
    **_READING,
}
_TABLES = "tmi2019, tmi2011, cso1941, sult, soa:ID, makeham:A,B,c, gompertz:B,c or a file"
_METHODS = "net new_jersey fpt crvm illinois ohio canadian zillmer premium_sufficiency"

# fmt: off
SECTIONS: dict[str, dict[str, kinds.Setting]] = {
    "policies": {
        "file": S(FILE, "CSV, Excel, Parquet or a folder of Parquet", None, "policies.csv",
                  flags="--policies"),
        "columns": S(TABLE, "Which column holds each key: its header, or its place from 1", None,
                     {"age1": "ENTRY"}),
        "values": S(TABLE, "What the codes in a column stand for", None,
                    {"sex": {"1": "male", "2": "female"}}),
        "date_order": _DATE_ORDER,
        "defaults": S(TABLE, "Values for keys whose column is absent or whose cell is blank", None,
                      {"product": "term"}),
        "where": S(TABLE, "Value only the rows that have these values. A list allows any of them",
                   None, {"currency": "IDR"}),
        **_READING,
    },
    "rates": {
        "model": S(WORD, "The rate model; g2 has two factors, and needs a curve. A rate means "
                   "constant, and a file scenarios", "cir",
                   choices="cir vasicek g2 constant curve scenarios", flags="--model"),
        "rate": S(NUMBER, "A constant annual effective rate: 6.5% or 0.065", None, 0.065),
        "data": S(FILE, "The history to fit: bi7drr (2018-2022), bi_rate (2016-2025), "
                  "bi_rate_2026 or a file. For g2, one of curves: by default idr_yields", "bi7drr"),
        "method": S(WORD, "Least squares, or the exact likelihood", "ols", choices="ols mle"),
        "start": S(DATE, "The first date to fit: 2020, 2020-06 or 2020-06-30", None, "2020"),
        "end": S(DATE, "The last date to fit", None, "2022-06"),
        "step": S(NUMBER, "Years between rates; by default from their dates", None, "1/12"),
        "column": S(TEXT, "The header or place of the rates, in a history or in scenarios", None,
                    "BI Rate"),
        "unit": S(WORD, "The unit of the file's rates", None, "percent", "percent fraction"),
        "date_order": _DATE_ORDER,
        **_READING,
        "speed": S(NUMBER, "Overrides the fit's speed of mean reversion", None, 0.1),
        "level": S(NUMBER, "Overrides the fit's long-run level", None, 0.06),
        "volatility": S(NUMBER, "Overrides the fit's volatility", None, 0.03),
        "initial": S(NUMBER, "Overrides the history's last rate", None, 0.05),
        "speed2": S(NUMBER, "For g2: overrides the fit's second speed", None, 0.05),
        "volatility2": S(NUMBER, "For g2: overrides the fit's second volatility", None, 0.016),
        "correlation": S(NUMBER, "For g2: overrides the fit's correlation of the two shocks", None,
                         -0.7),
        "spread": S(NUMBER, "Added to the short rate", 0),
        "discounting": S(WORD, "How rates become discount factors", "continuous",
                         choices="continuous annual"),
        "parameter_uncertainty": S(SWITCH, "Allow for the fit's error, by drawing many sets of "
                                   "parameters", False),
        "curve": S(FILE, "Today's yield curve: idr_curve or a file. cir, vasicek and g2 are "
                   "shifted to match it, and the model named curve uses it with no randomness",
                   None, "idr_curve"),
        "curve_column": S(TEXT, "The header or place of the curve to take", None, "Euro"),
        "curve_date": S(DATE, "The date to take. By default the latest; or for idr_curve, the "
                        "latest up to the valuation date", None, "2025-12-31"),
        "curve_kind": S(WORD, "Zero rates, par yields or discount factors, in a curve or a "
                        "history of curves", "zero", choices="zero par discount"),
        "curve_compounding": S(WORD, "How often those yields are compounded", "annual",
                               choices="annual semiannual continuous"),
        "curve_date_order": S(WORD, "Day or month first in the curve's dates", None, "dmy",
                              "dmy mdy"),
        "curve_unit": S(WORD, "The unit of the curve's rates", None, "percent", "percent fraction"),
        **{f"curve_{name}": setting for name, setting in _READING.items()},
        "file": S(FILE, "Scenarios made elsewhere", None, "scenarios.parquet", flags="--scenarios"),
    },
    "mortality": {
        "table": S(kinds.FILE_OR_BY_SEX, f"{_TABLES}; or male=...,female=...", "tmi2019",
                   flags="--mortality --table"),
        "multiplier": S(NUMBER, "Multiplies every q, though no q goes over 1. At most 20", 1),
        "fractional_ages": S(WORD, "Deaths within a year of age", "uniform",
                             choices="uniform constant_force"),
        "improvement": S(kinds.SCALE, "The yearly fall in q: a number, soa:ID or a file; or "
                         "male=...,female=...", None, 0.01),
        "base_year": S(WHOLE, "The year that the table is for, from which it improves", None, 2019),
        "column": S(TEXT, "The header or place of the rates, for both sexes", None, "qx"),
        "columns": S(TABLE, "Headers or places for male, female and age", None,
                     {"male": "M", "female": "F"}),
        "year": S(TEXT, "The calendar year, where a file covers several", None, "2020"),
        "select_ages": S(WORD, "Which ages a select table's rows are for", None,
                         "issue", "issue attained"),
        "unit": S(WORD, "The unit of the rates", None, "per_mille", "fraction percent per_mille"),
        **_READING,
    },
    "simulation": {
        "paths": S(WHOLE, "How many paths to simulate", 100_000),
        "seed": S(WHOLE, "The same seed gives the same paths", 1),
        "sampling": S(WORD, "Random numbers, or evenly spread Sobol points, for which paths is "
                      "best a power of two", "random", choices="random sobol"),
        "tolerance": S(NUMBER, "Add paths until each mean premium's standard error is under this "
                       "share of it. It starts from paths, or 8,192", None, 0.0001),
    },
    "valuation": {
        "date": S(DATE, "The valuation date, which policies with dates need", None, "2025-12-31"),
        "age_basis": S(WORD, "Which birthday gives the age at issue", "last",
                       choices="last nearest next"),
        "methods": S(kinds.WORDS, "Reserve methods. gpv is short for premium_sufficiency",
                     ["net", "new_jersey"], choices=_METHODS,
                     flags="--method --methods"),
        "bases": S(kinds.WORDS, "How a reserve is defined under random rates", ["pathwise"],
                   choices="pathwise realized conditional retrospective", flags="--basis --bases"),
        "zillmer_rate": S(NUMBER, "Zillmer's allowance, a share of the sum assured", None, 0.025),
        "zillmer_years": S(WHOLE, "Years over which that allowance is repaid; by default the "
                           "premium term", None, 5),
    },
    "expenses": {
        "acquisition": S(NUMBER, "A share of the sum assured, at issue", 0),
        "maintenance": S(NUMBER, "A share of the sum assured, each year of the premium term", 0),
        "paid_up_maintenance": S(NUMBER, "A share of the sum assured, each year after premiums "
                                 "end", 0),
        "collection": S(NUMBER, "A share of the gross premium", 0),
        "acquisition_amount": S(AMOUNT, "Money for each policy, at issue", 0),
        "maintenance_amount": S(AMOUNT, "Money a year, in advance at the premium frequency", 0),
        "claim_amount": S(AMOUNT, "Money with each claim on death or maturity", 0),
        "inflation": S(NUMBER, "The yearly growth of maintenance_amount and claim_amount, from the "
                       "valuation date", 0),
        "commission": S(NUMBERS, "Shares of the gross premium, by policy year", None, [0.4, 0.03]),
    },
    "lapses": {
        "rates": S(kinds.NUMBERS_OR_FILE, "The share that lapses, by policy year; or a file of "
                   "them", None, [0.15, 0.1, 0.05], flags="--lapse-rates"),
        "surrender_value": S(NUMBERS, "What a lapse pays, by policy year, as a share of the net "
                             "level reserve at the technical rate", None, [0, 0, 0.8, 1]),
    },
    "dependence": {
        "model": S(WORD, "How a policy's first two lives depend on each other", None, "frank",
                   "frank clayton gumbel widowhood none", "--dependence"),
        "tau": S(NUMBER, "A copula's strength, as Kendall's tau", None, 0.3),
        "theta": S(NUMBER, "In place of tau: the family's own parameter", None, 3.367),
        "since": S(WORD, "Whether a copula joins lifetimes from issue, or from birth", "issue",
                   choices="issue birth"),
        "joins": S(WORD, "Whether a copula joins the chances of being alive, or of having died",
                   "survival", choices="survival distribution"),
        "married": S(NUMBERS, "Widowhood: multiplies each life's force while both live", 1),
        "widowed": S(NUMBERS, "Widowhood: multiplies a life's force once the other has died", 1),
        "common_shock": S(NUMBER, "Widowhood: a force that kills both", 0),
    },
    "options": {
        "reference_years": S(NUMBER, "The options follow y, the zero yield for this many years", 1),
        "dividend_share": S(NUMBER, "The dividend is max(0, this * y - technical rate) times the "
                            "reserve", 0),
        "lapse_sensitivity": S(NUMBER, "With 4, an extra 4% of policies lapse for each point by "
                               "which y is over the technical rate", 0),
        "lapse_threshold": S(NUMBER, "Extra lapses start once y is this far over that rate", 0),
        "lapse_cap": S(NUMBER, "The largest share of policies that are extra lapses in a year", 1),
    },
    "profit": {
        "hurdle_rate": S(NUMBER, "The yearly return required. Giving it runs a profit test",
                         None, 0.1),
        "reserves": S(kinds.WORD_OR_NUMBERS, "The reserves that it holds: a net method, on the "
                      "technical basis; none; or shares of the sum assured at anniversaries 0, 1, "
                      "2, ...", "net"),
        "target_margin": S(NUMBER, "Finds the premium that gives each new policy this margin",
                           None, 0.08),
    },
    # Their flags are given, as a name that two sections shared would change the older one's flag.
    "assets": {
        "file": S(FILE, "Bonds, with id, coupon, maturity_date, nominal, and any frequency and "
                  "price", None, "bonds.csv", flags="--assets"),
        "cash": S(AMOUNT, "Money that earns the short rate", 0),
        "hedge": S(SWITCH, "Find the nominals of those bonds that best match the liabilities",
                   False),
        **{name: setting._replace(flags=f"--assets-{name.replace('_', '-')}")
           for name, setting in _READING_OF_BONDS.items()},
    },
    "risk": {
        "level": S(NUMBER, "Giving it finds the loss of one year; 0.995 is the loss that 1 year in "
                   "200 exceeds", None, 0.995, flags="--risk-level"),
        "mortality_volatility": S(NUMBER, "How uncertain the level of all future mortality is: "
                                  "with 0.1, it may well be 10% out", 0),
    },
    "booked": {
        "margins": S(kinds.MARGINS, "Changes to mortality, improvement, lapses and expenses, as "
                     "shares, and to rates. Each policy takes the values that are worst for it",
                     None, {"mortality": [-0.1, 0.1], "lapses": [-0.2, 0.2], "expenses": 0.1,
                            "rates": -0.005}),
        "floor": S(WORD, "The least that each policy is booked at", "none",
                   choices="none zero cash_value"),
    },
    "output": {
        "by": S(kinds.NAMES, "Add up today's reserves by these: policy keys, issue_year, or "
                "headers of the policy table", None, ["product"]),
        "pathwise": S(SWITCH, "Write every path's values. This is not the pathwise basis", True),
        "per_policy": S(SWITCH, "Each policy's distributions; false is for large books", True),
    },
    # The columns of a policy table, and the keys of a [[policy]].
    "policy": {name: key.setting for name, key in POLICY_KEYS.items() if name != "id"},
}
# fmt: on

READING_KEYS = tuple(_READING)
BOND_KEYS = ("file", *_READING_OF_BONDS)
CURVE_KEYS = tuple(name for name in SECTIONS["rates"] if name.startswith("curve_"))
FIT_KEYS = ("data", "method", "start", "end", "step", "column", "unit", "date_order", *READING_KEYS)
QUOTE_KEYS = ("curve_kind", "curve_compounding")  # which serve a history of curves too
SCENARIO_KEYS = (*READING_KEYS, "column", "unit", "discounting")
# The models that are not fitted: the key of [rates] that implies each, and all that each takes.
IMPLYING_KEYS = {"constant": "rate", "scenarios": "file"}
MODEL_KEYS = {
    "constant": ("rate",),
    "scenarios": ("file", *SCENARIO_KEYS),
    "curve": ("curve", *CURVE_KEYS),
}
FITTED_MODELS = [
    name for name in SECTIONS["rates"]["model"].choices.split() if name not in MODEL_KEYS
]

OF_A_BALANCE = ("assets.*", "risk.*")  # only a run uses these

# [groups.NAME.lapses] and so on replace keys of these.
OF_GROUPS = ("expenses", "lapses", "dependence", "options", "mortality")


def matches(place: str, patterns: Iterable[str]) -> bool:
    """Return whether a key, such as "rates.speed", fits any pattern, such as "rates.*"."""
    return any(fnmatchcase(place, pattern) for pattern in patterns)
