"""A program written against release 2: every name, argument, key, command and flag that it added.

`then.json` is what it gave on that release. Change neither: later releases must give the same
figures, and offer at least the same interface. To see them again, install that release and run
`python -m release_2.program` in an empty folder, with `tests` on the path.
"""

import dataclasses
import inspect
import json
import re
import warnings
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from release_1.program import command, digest, tables

import cirsim
from cirsim import Copula, Expenses, Lapses, Life, Options, Policy, Vasicek, Widowhood

FILES = {
    "extract.csv": (
        "REF,PLAN_CD,GNDR,LAHIR,MULAI,GNDR_2,LAHIR_2,YRS,FACE,instalment,technical_rate,group\n"
        "a,END,1,02/03/1980,05/07/2019,2,04/11/1982,12,100000,700,5.5%,agency\n"
        "b,TRM,2,06/05/1990,01/02/2024,,,8,250000,40,5%,bank\n"
    ),
    "q.csv": "Edad,year,old_m,old_f,new_m,new_f\n"
    + "".join(
        f"{age},{year},0.5,0.5,{min(level * 1.1**age, 1):.6f},{min(level * 1.09**age, 1):.6f}\n"
        for year, level in ((2015, 6e-5), (2020, 5e-5))
        for age in range(116)
    ),
    "select.csv": "age,0,1,ultimate\n"
    + "".join(f"{age},{age / 4e4},{age / 3e4},{age / 2e4}\n" for age in range(40, 70)),
    "curves.csv": "date,tenor,AAA,BBB\n"
    + "".join(
        f"{day},{tenor},{rate + tenor / 10},9\n"
        for day, rate in (("01/12/2025", 5), ("02/12/2025", 6))
        for tenor in (1, 3, 10)
    ),
    "run.toml": """
[policies]
file = "extract.csv"
date_order = "dmy"
values = { product = { END = "endowment", TRM = "term" }, sex = { 1 = "male", 2 = "female" } }
defaults = { premium_frequency = 12 }
[policies.columns]
id = "REF"
product = "PLAN_CD"
sex = "GNDR"
birth_date = "LAHIR"
sex2 = "GNDR_2"
birth_date2 = "LAHIR_2"
issue_date = "MULAI"
term = "YRS"
sum_assured = "FACE"
[rates]
model = "vasicek"
data = "bi_rate"
curve = "curves.csv"
curve_column = "AAA"
curve_date = 2025-12-01
curve_date_order = "dmy"
curve_kind = "par"
curve_decimal = "."
curve_encoding = "utf-8"
[mortality]
table = "q.csv"
columns = { age = "Edad", male = "new_m", female = "new_f" }
year = 2020
fractional_ages = "constant_force"
[simulation]
paths = 200
[valuation]
date = 2025-12-31
age_basis = "nearest"
methods = ["net", "gpv"]
bases = ["realized"]
[expenses]
acquisition_amount = 900
maintenance_amount = 60
claim_amount = 150
inflation = 0.03
commission = [0.4, 0.03]
[lapses]
rates = [0.15, 0.05]
surrender_value = [0, 0.8, 1]
[dependence]
model = "clayton"
tau = 0.3
since = "birth"
joins = "distribution"
[options]
reference_years = 2
dividend_share = 0.95
lapse_sensitivity = 4
lapse_threshold = 0.002
lapse_cap = 0.25
[groups.bank.expenses]
commission = 0.1
[groups.bank.lapses]
rates = 0.02
[groups.bank.options]
dividend_share = 0
[groups.agency.dependence]
theta = 1.5
""",
    "listed.toml": """
[[policy]]
lives = [{ sex = "male", birth_date = 1984-06-30 }, { sex = "female", age = 44 }]
issue_date = 2024-08-15
status = "last_survivor"
term = 9
sum_assured = 1000
instalment = 25
premium_frequency = 4
group = "couples"
[[policy]]
lives = [{ sex = "male", age = 50 }]
duration_months = 31
technical_rate = 0.04
term = 7
sum_assured = 2000
[rates]
model = "curve"
curve = "curve.xlsx"
curve_sheet = "today"
[mortality]
table = "select.csv"
select_ages = "attained"
[valuation]
date = "2025-12-31"
[dependence]
model = "widowhood"
married = 0.9
widowed = [1.5, 1.3]
common_shock = 0.0002
""",
}
COSTS = (
    "--acquisition-amount 90 --maintenance-amount 6 --claim-amount 15 --inflation 3% "
    "--commission 40%,3% --lapse-rates 0.15,0.05 --surrender-value [0,0.8]"
)
OPTIONS = (
    "--reference-years 2 --dividend-share 0.95 --lapse-sensitivity 4 --lapse-threshold 0.2% "
    "--lapse-cap 25%"
)
CURVE = (
    "--curve curves.csv --curve-column AAA --curve-date 2025-12-02 --curve-date-order dmy "
    "--curve-kind zero --curve-unit percent --curve-decimal . --curve-encoding utf-8"
)
TABLE = (
    '--mortality q.csv --year 2015 --mortality-columns age="Edad",male="new_m",female="new_f" '
    "--fractional-ages constant_force"
)


def book():
    man, wife = Life(sex="male", birth_date="1975-03-12"), Life(sex="female", age=41)
    terms = {"term": 12, "sum_assured": 100_000, "technical_rate": 0.055}
    return [
        Policy(lives=[man, wife], issue_date="2019-07-15", instalment=6000, group="a", **terms),
        Policy(lives=[man, wife], status="last_survivor", duration_months=17, **terms),
        Policy(lives=[wife], product="term", premium_frequency=4, duration_months=-5, **terms),
    ]


def all_tables(result, with_options=False):
    names = ["policy_values", "cashflows"] + ["options"] * with_options
    return tables(result) | {name: digest(getattr(result, name)) for name in names}


def python_figures():
    found = {}
    for method in ("ols", "mle"):
        fit = cirsim.fit_vasicek("bi_rate", method=method, step=1 / 12, start="2017", end="2025")
        found[f"fit {method}"] = {name: getattr(fit, name) for name in ("level", "volatility")}
    tested = cirsim.holdout(
        "bi_rate", date="2022", model="vasicek", method="ols", step=1 / 12, start="2017", end="2024"
    )
    found["holdout"] = digest(tested.forecasts) | tested.inside | {"speed": tested.fit.speed}
    assert cirsim.plot_holdout(tested, ax=None).lines
    matplotlib.pyplot.close("all")

    curve = cirsim.load_curve(
        "curves.csv", column="AAA", date="2025-12-01", kind="par", date_order="dmy"
    )
    plain = Vasicek(speed=0.2, level=0.05, volatility=0.01, initial=0.06, discounting="continuous")
    shifted = dataclasses.replace(plain, curve=curve, spread=0.002)
    found["bonds"] = digest(np.c_[plain.bond_price([1, 12]), shifted.bond_price([1, 12])])
    paths = cirsim.simulate(shifted, years=2, steps_per_year=3, paths=70, seed=5)
    found["paths"] = digest(np.c_[paths.rates, paths.discount_factors])

    expenses = Expenses(
        acquisition_amount=900,
        maintenance_amount=60,
        claim_amount=150,
        inflation=0.03,
        commission=[0.4, 0.03],
    )
    gross = {
        "date": "2025-12-31",
        "age_basis": "next",
        "methods": ["gpv", "new_jersey"],
        "bases": ["realized"],
        "expenses": expenses,
        "lapses": Lapses(rates=[0.15, 0.05], surrender_value=[0, 0.8, 1]),
        "groups": {"a": {"lapses": {"rates": [0.02]}}},
        "paths": 300,
    }
    links = {
        "frank": Copula(family="frank", tau=-0.2),
        "gumbel": Copula(family="gumbel", theta=1.4, since="birth", joins="distribution"),
        "widowhood": Widowhood(married=0.9, widowed=[1.5, 1.3], common_shock=0.0002),
    }
    results = {
        name: cirsim.value(book(), rates=shifted, dependence=link, **gross)
        for name, link in links.items()
    }
    results["curve"] = cirsim.value(book(), rates=curve, **gross)
    found |= {f"value {name}": all_tables(result) for name, result in results.items()}
    options = Options(
        reference_years=2,
        dividend_share=0.95,
        lapse_sensitivity=4,
        lapse_threshold=0.002,
        lapse_cap=0.25,
    )
    with_options = cirsim.value(book(), rates=fit.model, options=options, **gross)
    found["options"] = all_tables(with_options, with_options=True)
    compared = cirsim.compare(results["frank"], with_options, policies=["policy-1"])
    found["compare"] = digest(compared[["value", "std_error", "difference"]])
    assert "Rates" in compared.attrs["inputs"] and not any(compared.attrs["unmatched"].values())

    columns = {"id": "REF", "product": "PLAN_CD", "sex": "GNDR", "birth_date": "LAHIR"}
    columns |= {"issue_date": "MULAI", "term": "YRS", "sum_assured": "FACE"}
    by_sex = {"age": "Edad", "male": "new_m", "female": "new_f"}
    extract = cirsim.value(
        "extract.csv",
        rates=plain,
        mortality=cirsim.load_mortality(
            "q.csv", columns=by_sex, year=2020, fractional_ages="constant_force"
        ),
        date="2025-12-31",
        columns=columns,
        values={"product": {"END": "endowment", "TRM": "term"}, "sex": {1: "male", 2: "female"}},
        defaults={"premium_frequency": 12},
        date_order="mdy",
        paths=100,
    )
    found["extract"] = all_tables(extract) | {"control": extract.info["control_totals"]}
    for rows in ("issue", "attained"):
        table = cirsim.load_mortality("select.csv", select_ages=rows)
        found[f"select {rows}"] = digest(
            cirsim.commutation([Life(age=45)], rate=0.05, mortality=table)
        )
    split = cirsim.loss_variance(
        book()[1], rates=plain, paths=200, dependence=links["frank"], date="2025-12-31"
    )
    found["variance"] = {"mortality": split.mortality, "interest": split.interest}

    arguments = {"out": "python", "settings": {"lapses.rates": [0.1]}, "threads": 1, "client": None}
    arguments |= {"paths": 128, "seed": 3, "sampling": "sobol", "tolerance": 0.5}
    cirsim.run("run.toml", overwrite=True, report=False, **arguments)
    result = cirsim.run("run.toml", resume=True, excel=True, **arguments)
    assert Path("python/report.html").exists() and Path("python/summary.xlsx").exists()
    found["run"] = all_tables(result, with_options=True)
    return found


def command_figures():
    found = {}
    command("run run.toml --out keys --no-report")
    command("run listed.toml --out listed --no-report --set expenses.commission=[0.2,0.1]")
    command(
        f"run run.toml --out flags --no-report --model cir --date 2026-01-31 --age-basis last "
        f"{COSTS} {OPTIONS} {CURVE} {TABLE} --dependence frank --tau 0.2 --since issue "
        "--joins survival --no-per-policy --no-pathwise --policies-date-order mdy "
        "--defaults premium_frequency=4"
    )
    for folder in ("keys", "listed", "flags"):
        found[f"run {folder}"] = all_tables(cirsim.read_run(folder), folder != "listed")

    assert "Control totals" in command("check run.toml")
    assert "Mortality" in command("check select.csv --as mortality --select-ages issue")
    command("compare keys flags --out both.html --overwrite")
    assert Path("both.html").exists()
    command("init made --rate 6% --set expenses.inflation=0.02")
    assert "inflation = 0.02" in Path("made/run.toml").read_text(encoding="utf-8")

    lives = "--life male:1980-03-12 --life female:40 --date 2025-12-31 --term 9 --sum-assured 1000"
    for name, flags in {
        "dated": f"--issue-date 2022-05-20 --instalment 90 {COSTS} {OPTIONS} --model vasicek "
        "--dependence gumbel --theta 1.3",
        "in months": "--duration-months 7 --group any --rate 5% --dependence widowhood "
        "--married 0.9 --widowed [1.5,1.3] --common-shock 0.0002",
    }.items():
        record = json.loads(
            command(f"value {lives} --technical-rate 5.5% {flags} --paths 200 --variance --json")
        )
        assert record.keys() >= {"policy", "inputs", "paths", "assumes", "warnings"}
        found[f"value {name}"] = {
            "premiums": digest(pd.DataFrame([record["premiums"]]).filter(like="premium")),
            "reserves": digest(pd.DataFrame(record["reserves"])[["year", "mean"]]),
            "policy_values": digest([record["policy_values"]]),
            "options": digest(record["options"]),
        }
    fit = json.loads(command("fit bi_rate --model vasicek --holdout 2022 --json"))
    found["fit"] = {"level": fit["level"], "inside": fit["holdout"]["inside"]}

    command("sensitivity run.toml --out shocks.parquet --no-per-policy")
    shocks = pd.read_parquet("shocks.parquet").query("shock in ('lapses', 'expenses')")
    found["shocks"] = digest(shocks[["setting_down", "setting_up", "change_down", "change_up"]])
    command(
        f"rate-card --life male --life female:-3 --ages 30,40 --terms 8 --rate 5% {COSTS} "
        "--technical-rate 4% --dependence frank --tau 0.3 --out card.parquet"
    )
    command("paths --model vasicek --data bi_rate --paths 40 --years 3 --out paths.parquet")
    for name in ("card", "paths"):
        found[f"file {name}"] = digest(pd.read_parquet(f"{name}.parquet"))
    return found


def interface():
    """The arguments of each name, the flags of each command, and the keys of each section."""
    found = {
        name: list(inspect.signature(getattr(cirsim, name)).parameters)
        for name in cirsim.__all__
        if name not in ("InputError", "CirsimWarning", "Result")
    }
    for name in re.findall(r"(?m)^  ([a-z-]+)  ", command("--help").partition("Commands:")[2]):
        listed = re.findall(r"(?m)^  (--.*?)(?:  |$)", command(f"{name} --help"))
        found[f"cirsim {name}"] = re.findall(r"--[a-z-]+", " ".join(listed))
    command("init template")
    template = Path("template/run.toml").read_text(encoding="utf-8")
    for section, lines in re.findall(r"(?ms)^(\[\w+\])\n(.*?)\n\n", template):
        found[section] = re.findall(r"(?m)^(?:# )?(\w+) =", lines)
    return {name: " ".join(parts) for name, parts in found.items()}


def figures():
    """Writes into the current folder."""
    matplotlib.use("agg")
    for name, content in FILES.items():
        Path(name).write_text(content, encoding="utf-8")
    with pd.ExcelWriter("curve.xlsx") as workbook:
        for sheet, rates in (("earlier", [4, 5]), ("today", [5, 7])):
            curve = pd.DataFrame({"years": [1, 10], "rate": rates})
            curve.to_excel(workbook, sheet_name=sheet, index=False)
    with warnings.catch_warnings(action="ignore", category=cirsim.CirsimWarning):
        found = {"python": python_figures(), "commands": command_figures()}
    return pd.json_normalize(found, sep=": ").iloc[0].astype(float).to_dict()


if __name__ == "__main__":
    print(json.dumps({"figures": figures(), "interface": interface()}, indent=0))
