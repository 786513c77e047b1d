"""A program written against release 1: every public name, argument, command and flag.

`figures.json` is what it gave on that release. Change neither: later releases must give the same.
To see release 1's figures again, install that release and run this file in an empty folder.
"""

import contextlib
import dataclasses
import io
import json
import warnings
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd

import cirsim
from cirsim import CIR, ConstantRate, Expenses, Life, Policy
from cirsim.cli import main

METHODS = [
    "net",
    "new_jersey",
    "fpt",
    "crvm",
    "illinois",
    "ohio",
    "canadian",
    "zillmer",
    "premium_sufficiency",
]
BASES = ["pathwise", "realized", "conditional", "retrospective"]
READING = {"sheet": None, "decimal": ".", "encoding": "utf-8"}
FILES = {
    "rates.csv": "date,other,bi\n"
    + "".join(
        f"{day}/01/{2001 + day},1,{rate}\n"
        for day, rate in enumerate([5, 5.4, 5.6, 5.1, 4.8, 5.2, 5.5, 5.3, 4.7, 4.9, 5.3, 5.2], 1)
    ),
    "curve.csv": "years,rate\n1,5\n10,7\n",
    "q.csv": "age,low,high\n" + "".join(f"{x},{min(1.1**x / 20, 1000)},9\n" for x in range(106)),
    "book.csv": "id,sex,age,term,sum_assured\na,m,40,10,1000\nb,f,30,12,2000\n",
    "run.toml": """
policies = { file = "book.csv", decimal = ".", encoding = "utf-8" }
[rates]
model = "cir"
data = "rates.csv"
column = "bi"
unit = "percent"
date_order = "dmy"
method = "ols"
start = 2002
end = "2013-06"
step = "1/12"
initial = "6%"
spread = 0.001
discounting = "continuous"
curve = "curve.csv"
curve_unit = "percent"
parameter_uncertainty = false
[mortality]
table = "q.csv"
column = "low"
unit = "per_mille"
multiplier = 1.1
[simulation]
paths = 500
seed = 3
sampling = "random"
[valuation]
methods = ["zillmer", "premium_sufficiency"]
bases = "realized"
zillmer_rate = 0.02
zillmer_years = 4
[expenses]
acquisition = 0.01
maintenance = 0.002
paid_up_maintenance = 0.001
collection = 0.03
[output]
pathwise = true
per_policy = true
""",
    "scenarios.toml": 'policies = "book.csv"\n[rates]\nmodel = "scenarios"\nfile = "s.parquet"\n',
}
TERMS = (
    "--product survivor_pension --status joint --sum-assured 1000 --death-timing end_of_year "
    "--premium-term 5 --premium-status joint --premium-frequency 4 --annuity-amount 100 "
    "--annuity-timing immediate --annuity-frequency 2 --deferral 0"
)
MODEL = "--data bi7drr --speed 0.2 --level 6% --volatility 0.04 --initial 5% --curve curve.csv"
SAMPLE = "--paths 300 --seed 2 --sampling sobol"


def book():
    man, wife = Life(sex="male", age=45), Life(sex="female", age=43, table="tmi2011")
    late, child = Life(sex="male", age=50, alive=False), Life(sex="male", age=9)
    pension = {"annuity_amount": 120, "annuity_timing": "immediate", "annuity_frequency": 4}
    return [
        Policy(id="a", lives=[man, wife, child], status=2, term=22, sum_assured=1000, count=2),
        Policy(lives=[man], product="term", term=9, sum_assured=1000, death_timing="immediate"),
        Policy(lives=[wife], product="whole_life", sum_assured=1000, premium_term=10, duration=3),
        Policy(lives=[man], product="annuity", deferral=5, term=8, premium_frequency=12, **pension),
        Policy(
            lives=[late, wife],
            product="survivor_pension",
            term=6,
            duration=2,
            sum_assured=9,
            **pension,
        ),
        Policy(
            lives=[man, wife],
            product="pure_endowment",
            status="last_survivor",
            premium_status="joint",
            term=7,
            sum_assured=1000,
            premium=120,
        ),
    ]


def digest(table):
    """Each column of numbers as one sum, weighted so that the order of rows matters."""
    numbers = pd.DataFrame(table).select_dtypes("number")
    weights = 1 + np.arange(len(numbers)) % 7
    return {str(name): float((column.abs() * weights).sum()) for name, column in numbers.items()}


def tables(result, with_paths=False):
    # Fackler's recursion is rounding alone in a table's last years.
    reserves = result.reserves.query("basis != 'retrospective' or year < 30")
    found = {"premiums": result.premiums, "reserves": reserves, "totals": result.totals}
    if with_paths:
        paths = result.pathwise.sort_values(["policy_id", "path"])
        found |= {"pathwise": paths.filter(regex=r"premium$|_[15]$")}
        found |= {"path_totals": result.path_totals.filter(regex="_[15]$")}
    # Quantiles come from counts, to an accuracy that the manual states.
    return {
        name: digest(table.filter(regex=r"^(?!.*(q\d+|cte95)$)")) for name, table in found.items()
    }


def command(line):
    with contextlib.redirect_stdout(printed := io.StringIO()), contextlib.suppress(SystemExit):
        main(line.split())
    return printed.getvalue()


def printed_figures(line, *labels):
    lines = command(line).splitlines()
    return {
        label: float(next(x for x in lines if x.startswith(label)).split()[-1].replace(",", ""))
        for label in labels
    }


def python_figures():
    history = cirsim.load_rates(
        "rates.csv", column="bi", unit="percent", date_order="dmy", **READING
    )
    fit, found = cirsim.fit_cir(), {}
    own = cirsim.fit_cir(history, method="ols", step=0.25, start="2002", end="2013")
    for name, one in {"bundled": fit, "own": own, "mle": cirsim.fit_cir(method="mle")}.items():
        names = "speed level volatility initial step observations half_life feller log_likelihood"
        names += " normality_p_value autocorrelation_p_value"
        found[f"fit {name}"] = {key: float(getattr(one, key)) for key in names.split()}
        assert one.method in one.to_dict().values() and one.step_rule in one.summary()
    found["errors"] = fit.std_errors | {"top": fit.intervals["speed"][1], "n": len(fit.warnings)}

    curve = cirsim.load_curve("curve.csv", unit="percent", **READING)
    rough = CIR(
        speed=0.1, level=0.042, volatility=0.3, initial=0.02, discounting="annual", spread=0.01
    )
    models = {
        "fit": fit.model,
        "curve": dataclasses.replace(fit.model, curve=curve),
        "uncertain": fit.uncertain_model,
        "rough": rough,
        "constant": ConstantRate(rate=0.05),
    }
    found["bonds"] = digest(models["curve"].bond_price([1, 12]))
    for name, model in models.items():
        paths = cirsim.simulate(
            model, years=2, steps_per_year=3, paths=70, seed=5, discount_factors=True, threads=1
        )
        found[f"paths {name}"] = digest(
            np.c_[paths.rates, paths.discount_factors] + paths.times[-1]
        )
        result = cirsim.value(
            book(),
            rates=model,
            methods=METHODS if name in ("fit", "constant") else ["crvm"],
            bases=[basis for basis in BASES if (name, basis) != ("rough", "conditional")],
            expenses=Expenses(
                acquisition=0.02, maintenance=0.003, paid_up_maintenance=0.001, collection=0.04
            ),
            zillmer_rate=0.03,
            zillmer_years=5,
            paths=300,
            seed=4,
            pathwise=True,
        )
        found[f"value {name}"] = tables(result, with_paths=True)
    found["sobol"] = digest(cirsim.simulate(fit.model, years=3, paths=64, sampling="sobol").rates)

    table = cirsim.load_mortality(
        "q.csv", multiplier=1.2, column="low", unit="per_mille", **READING
    )
    options = {"rates": fit.model, "mortality": table, "sampling": "sobol", "tolerance": 0.01}
    options |= {"per_policy": True, "out": "python", "threads": 1, "client": None} | READING
    cirsim.value("book.csv", overwrite=True, **options)
    cirsim.value("book.csv", resume=True, **options)
    result = cirsim.read_run("python")
    found["folder"] = tables(result) | {"paths": result.info["paths"]}
    assert isinstance(result.warnings, list)
    for ax in (
        cirsim.plot_rates(result, ax=None),
        cirsim.plot_premium(result, policy_id="a", ax=None),
        cirsim.plot_reserves(result, policy_id="a", basis="pathwise", methods=["net"], ax=None),
        cirsim.plot_totals(result, basis="realized", methods=["net"], ax=None),
    ):
        assert ax.lines
        matplotlib.pyplot.close(ax.figure)

    rates = pd.DataFrame({"path": np.repeat([1, 2], 13), "time": [*range(13)] * 2})
    rates["rate"] = 4 + rates.path + rates.time / 10
    stored = cirsim.load_scenarios(rates, discounting="annual", unit="percent", **READING)
    found["scenarios"] = tables(
        cirsim.value(pd.read_csv("book.csv"), rates=stored, per_policy=False)
    )
    lives = book()[0].lives
    found["columns"] = digest(cirsim.commutation(lives, rate=0.05, mortality="sult", radix=1000))
    split = cirsim.loss_variance(
        book()[0], rates=fit.model, mortality="tmi2011", paths=500, seed=2, sampling="random"
    )
    names = ("mortality", "interest", "total", "break_even_policies")
    found["variance"] = {name: getattr(split, name) for name in names}
    assert issubclass(cirsim.InputError, ValueError) and issubclass(cirsim.CirsimWarning, Warning)
    return found


def command_figures():
    found = {}
    command("init made --overwrite")
    command(f"run made/run.toml --out made/out {SAMPLE} --threads 1 --overwrite --no-report")
    command("run run.toml --out keys --tolerance 0.5 --resume --report --excel")
    command("report keys --excel")
    assert Path("keys/report.html").exists() and Path("keys/summary.xlsx").exists()
    command(
        f"paths run.toml --out s.parquet --years 12 --steps-per-year 2 {SAMPLE} {MODEL} "
        "--discounting continuous --threads 1 --overwrite"
    )
    command("paths --out u.parquet --parameter-uncertainty --paths 40")
    command("paths --out c.parquet --rate 5%")
    command("run scenarios.toml --out stored --no-report")
    for folder in ("made/out", "keys", "stored"):
        found[f"run {folder}"] = tables(cirsim.read_run(folder), with_paths=True)
    command(
        f"sensitivity run.toml --out d.parquet --shift 0.5% --scale 5% {SAMPLE} "
        "--threads 1 --overwrite"
    )
    command(
        f"rate-card run.toml --life male --life female:-3 --ages 30:40:5 --terms 8,9 {TERMS} "
        "--rate 5% --out card.parquet --overwrite"
    )
    command("rate-card --life male --ages 30 --terms 8 --table sult --out plain.parquet")
    command(
        "commutation --life m:45 --rate 5% --mortality cso1941 --multiplier 1.1 --radix 1000 "
        "--out columns.parquet --overwrite"
    )
    for name in ("s", "u", "c", "card", "plain", "columns"):
        found[f"file {name}"] = digest(pd.read_parquet(f"{name}.parquet"))
    shocks = pd.read_parquet("d.parquet").query("shock not in ('lapses', 'expenses')")
    found["shocks"] = digest(shocks[["setting_down", "setting_up", "year", "base", "down", "up"]])
    fit = json.loads(
        command(
            "fit rates.csv --method ols --column bi --start 2002 --end 2013 --step 1/4 --unit "
            "percent --date-order dmy --decimal . --encoding utf-8 --json"
        )
    )
    found["fit"] = {name: fit[name] for name in ("speed", "level", "volatility")}
    found["value"] = printed_figures(
        f"value --life m:45 --life f:40:tmi2011 {TERMS} --term 9 --duration 2 --premium 100 "
        "--dead 1 --method zillmer --method net --basis realized --zillmer-rate 2% "
        "--zillmer-years 3 --acquisition 1% --maintenance 0.002 --paid-up-maintenance 0.001 "
        f"--collection 3% --table tmi2019 --multiplier 1.1 {MODEL} --discounting continuous "
        f"{SAMPLE} --tolerance 0.5 --variance",
        "Single premium",
        "Net premium",
        "Gross premium",
        "Standard deviation of the loss",
    )
    for flag in ("--rate 5%", "--parameter-uncertainty --paths 64"):
        found[flag] = printed_figures(f"value --life m:45 --term 9 {flag}", "Net premium")
    return found


def figures():
    """Writes into the current folder."""
    matplotlib.use("agg")
    for name, content in FILES.items():
        Path(name).write_text(content, encoding="utf-8")
    with warnings.catch_warnings(action="ignore", category=cirsim.CirsimWarning):
        found = {"python": python_figures(), "commands": command_figures()}
    return pd.json_normalize(found, sep=": ").iloc[0].astype(float).to_dict()


if __name__ == "__main__":
    print(json.dumps(figures(), indent=0))
