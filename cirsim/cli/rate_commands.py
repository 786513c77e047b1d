"""Commands about interest rates alone."""

import json
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Any

from click import argument, option

from cirsim.cli import options as o
from cirsim.cli.console import check_page, check_target, say
from cirsim.cli.progress import progress_of
from cirsim.errors import MOVES_NOTHING, InputError, warn
from cirsim.files.atomic import replacing
from cirsim.keys.sections import FIT_KEYS, OF_A_BALANCE, QUOTE_KEYS

if TYPE_CHECKING:
    from cirsim.settings.run_file import Settings

_OF_FIT = [f"rates.{name}" for name in ("model", *FIT_KEYS, *QUOTE_KEYS)]
_BACKTEST_PAGE = Path("backtest.html")


@o.command(*_OF_FIT)
@argument("data", required=False, metavar="[RATES]")
@option("--holdout", metavar="DATE", help="Fit up to this date, and test on the later rates.")
@option("--backtest", is_flag=True, help="Refit at every month, and test each year's forecast.")
@option("--out", type=o.PATH, help=f"The backtest's charts. Default: {_BACKTEST_PAGE}.")
@o.OVERWRITE
@option("--json", "as_json", is_flag=True, help="Print JSON.")
def fit(
    changes: o.Changes,
    data: str | None,
    holdout: str | None,
    backtest: bool,
    out: Path | None,
    overwrite: bool,
    as_json: bool,
) -> None:
    """Fit a rate model to a history, and say how well it fits.

    RATES is a file, bi_rate, bi_rate_2026, or by default bi7drr. That is too short for --backtest,
    whose default is bi_rate. With --model g2 it is a history of curves, by default idr_yields.
    """
    from cirsim.estimate.holdout import DEFAULT_FOR_TESTS
    from cirsim.settings.idle import warn_of_idle
    from cirsim.settings.rates import is_two_factor

    if holdout and backtest:
        raise InputError("--holdout tests one fit, and --backtest many. Give one of the two.")
    if (out or overwrite) and not backtest:
        raise InputError("--out and --overwrite are for the charts of --backtest.")
    changes = changes | ({"rates.data": data} if data else {})
    keys = _settings_of_fit(changes)
    if not is_two_factor(keys):
        warn_of_idle(keys.places, ["rates.curve_*"], "only g2 is fitted to curves")
        if backtest and not keys("rates", "data"):
            keys = _settings_of_fit(changes | {"rates.data": DEFAULT_FOR_TESTS})
            said = f"bi7drr is too short to backtest, so this is {DEFAULT_FOR_TESTS}"
            warn(f"{said}: the same rate, over more years.", MOVES_NOTHING)
    if backtest:
        page = out or (None if as_json else _BACKTEST_PAGE)
        _backtest(keys, page, overwrite, as_json)
    elif holdout:
        _holdout(keys, holdout, as_json)
    else:
        _fit(keys, as_json)


def _settings_of_fit(changes: o.Changes) -> "Settings":
    """Return the settings without any others from `--set`, which would sway the fit's warning."""
    from cirsim.settings.run_file import read_settings

    keys = read_settings(None, changes)
    return keys.without(*(place for place in keys.places if place not in _OF_FIT))


def _fit(keys: "Settings", as_json: bool) -> None:
    from cirsim.settings.rates import make_fit

    record = make_fit(keys).to_dict()
    say(json.dumps(record, indent=1) if as_json else _in_words(record))


def _holdout(keys: "Settings", date: str, as_json: bool) -> None:
    from cirsim.estimate.holdout import holdout
    from cirsim.settings.rates import make_history

    options = keys("rates", "model", "method", "step", "start", "end")
    tested = holdout(make_history(keys), date=date, **options)
    record = tested.fit.to_dict()
    if as_json:
        return say(json.dumps(record | {"holdout": tested.to_dict()}, indent=1))
    say(f"{_in_words(record)}\n\n{tested.summary()}")


def _backtest(keys: "Settings", page: Path | None, overwrite: bool, as_json: bool) -> None:
    from cirsim.settings.rates import make_backtest, make_fit

    if page:
        check_page(page, overwrite, title="Backtest")
    tested = make_backtest(keys)
    try:
        record = make_fit(keys).to_dict()
    except InputError as error:  # the fits to its earlier months still stand
        warn(f"The whole history has no fit. {error}")
        record = {}
    if as_json:
        say(json.dumps(record | {"backtest": tested.to_dict()}, indent=1))
    else:
        say(f"{_in_words(record)}\n\n{tested.summary()}" if record else tested.summary())
    if page:
        from cirsim.report.page import backtest_page

        with replacing(page) as file:
            file.write_text(backtest_page(tested, record), encoding="utf-8")
        say(f"\nOpen {page}", error=as_json)


def _in_words(record: dict[str, Any]) -> str:
    from cirsim.estimate.wording import describe_fit

    return "\n\n".join(filter(None, [describe_fit(record), "\n".join(record["data"]["notes"])]))


@o.command(
    "rates.*", "simulation.*", "valuation.date", without=("simulation.tolerance", "rates.file")
)
@o.RUN_FILE
@o.out("scenarios.parquet", "A Parquet file")
@option("--years", default=20, metavar="N", help="The horizon. Default: 20.")
@option("--steps-per-year", default=1, metavar="N", help="Up to 366. Default: 1.")
@o.THREADS
@o.OVERWRITE
def paths(
    changes: o.Changes,
    run_file: Path | None,
    out: Path,
    years: int,
    steps_per_year: int,
    threads: int | None,
    overwrite: bool,
) -> None:
    """Write simulated rates and discount factors to Parquet."""
    check_target(out, overwrite, (".parquet",))
    from cirsim.common.money import readable_bytes
    from cirsim.machine.threads import thread_count
    from cirsim.output.scenario_file import scenario_bytes, write_scenarios
    from cirsim.paths.simulate import checked_source
    from cirsim.paths.source import Simulation
    from cirsim.policies.calendar import Calendar
    from cirsim.settings.idle import warn_of_idle
    from cirsim.settings.rates import make_rates
    from cirsim.settings.run_file import read_settings

    keys = read_settings(run_file, changes)
    model = make_rates(keys.without(*OF_A_BALANCE))
    cautions = model.cautions(Calendar(**keys("valuation", "date")).today)
    for caution in cautions:
        warn(*caution)
    if not (cautions or keys("rates", "curve")):
        warn_of_idle(changes, ["valuation.date"], "there is no curve for it to choose")
    simulation = Simulation(**keys("simulation", "paths", "seed", "sampling"))
    source = checked_source(model, simulation, years, steps_per_year)
    needed = scenario_bytes(source)
    free = shutil.disk_usage(out.absolute().parent).free
    if needed > free:
        raise InputError(
            f"The file would take {readable_bytes(needed)}, and {readable_bytes(free)} is free on "
            "the disk. Lower --paths, --years or --steps-per-year."
        )
    with replacing(out) as file, progress_of("Simulating") as progress:
        write_scenarios(source, file, thread_count(threads), progress)
    if assumed := model.assumes():
        say(" ".join(assumed))
    elif period := (model.fitted()["fit"] or {}).get("period"):
        say(f"The model is fitted to rates up to {period[-1]}, where its paths start.")
    say(
        f"Wrote {source.size:,} path(s) of {years} years, {steps_per_year} step(s) a year, to {out}"
    )
