"""Commands about interest rates alone."""

import json
import shutil
from pathlib import Path

from click import argument, option

from cirsim.cli import options as o
from cirsim.cli.console import check_target, say
from cirsim.cli.progress import progress_of
from cirsim.errors import InputError
from cirsim.keys.sections import FIT_KEYS


@o.command("rates.model", *(f"rates.{name}" for name in FIT_KEYS))
@argument("data", required=False, metavar="[RATES]")
@option("--holdout", metavar="DATE", help="Fit up to this date, and test on the later rates.")
@option("--json", "as_json", is_flag=True, help="Print JSON.")
def fit(changes: o.Changes, data: str | None, holdout: str | None, as_json: bool) -> None:
    """Fit the CIR model, or Vasicek's, to a history of rates.

    RATES is a file, bi_rate, or by default bi7drr.
    """
    from cirsim.estimate.result import describe_fit
    from cirsim.settings.rates import make_fit, make_history
    from cirsim.settings.run_file import read_settings

    keys = read_settings(None, changes | ({"rates.data": data} if data else {}))
    tested = None
    if holdout:
        from cirsim.estimate import holdout as later

        options = keys("rates", "model", "method", "step", "start", "end")
        tested = later.holdout(make_history(keys), date=holdout, **options)
    result = (tested.fit if tested else make_fit(keys)).to_dict()
    if as_json:
        say(json.dumps(result | ({"holdout": tested.to_dict()} if tested else {}), indent=1))
    else:
        later_rates = ["", tested.summary()] if tested else []
        say("\n".join([describe_fit(result), *result["data"]["notes"], *later_rates]))


@o.command("rates.*", "simulation.*", without=("simulation.tolerance", "rates.file"))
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
    from cirsim.files.atomic import replacing
    from cirsim.machine.threads import thread_count
    from cirsim.output.scenario_file import scenario_bytes, write_scenarios
    from cirsim.paths.simulate import checked_source
    from cirsim.paths.source import Simulation
    from cirsim.settings.rates import make_rates
    from cirsim.settings.run_file import read_settings

    keys = read_settings(run_file, changes)
    model = make_rates(keys)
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
    if period := (model.fitted()["fit"] or {}).get("period"):
        say(f"The model is fitted to rates up to {period[-1]}, where its paths start.")
    say(
        f"Wrote {source.size:,} path(s) of {years} years, {steps_per_year} step(s) a year, to {out}"
    )
