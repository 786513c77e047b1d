"""Commands about interest rates alone."""

import json
import shutil
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cirsim.cli import options as o
from cirsim.cli.console import check_target, progress_of, say
from cirsim.errors import InputError

_FIT_KEYS = "model data method start end step column unit date_order sheet decimal encoding"


@o.uses(*(f"rates.{name}" for name in _FIT_KEYS.split()))
def fit(
    changes: o.Changes,
    data: Annotated[
        str | None, Argument(metavar="[RATES]", help="A file, bi_rate, or by default bi7drr.")
    ] = None,
    holdout: Annotated[
        str | None, Option(metavar="DATE", help="Fit up to this date, and test on the later rates.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Fit the CIR model, or Vasicek's, to a history of rates."""
    from cirsim.estimate.result import describe_fit
    from cirsim.settings.assemble import make_fit, make_history
    from cirsim.settings.run_file import read_settings

    keys, tested = read_settings(None, changes | ({"rates.data": data} if data else {})), None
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


@o.uses("rates.*", "simulation.*", without=("simulation.tolerance", "rates.file"))
def paths(
    changes: o.Changes,
    run_file: o.RunFile = None,
    out: Annotated[Path, Option(help="A Parquet file.")] = Path("scenarios.parquet"),
    years: Annotated[int, Option(metavar="N", help="The horizon.")] = 20,
    steps_per_year: Annotated[int, Option(metavar="N", help="Any whole number up to 366.")] = 1,
    threads: o.Threads = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Write simulated rates and discount factors to Parquet."""
    check_target(out, overwrite, (".parquet",))
    from cirsim.files.atomic import replacing
    from cirsim.money import readable_bytes
    from cirsim.output.scenario_file import scenario_bytes, write_scenarios
    from cirsim.paths.simulate import checked_source
    from cirsim.paths.source import Simulation
    from cirsim.settings.assemble import make_rates
    from cirsim.settings.run_file import read_settings
    from cirsim.threads import thread_count

    keys = read_settings(run_file, changes)
    model = make_rates(keys)
    simulation = Simulation(**keys("simulation", "paths", "seed", "sampling"))
    source = checked_source(model, simulation, years, steps_per_year)
    needed, free = scenario_bytes(source), shutil.disk_usage(out.absolute().parent).free
    if needed > free:
        raise InputError(
            f"The file would take {readable_bytes(needed)}, and {readable_bytes(free)} is free on "
            "the disk. Lower --paths, --years or --steps-per-year."
        )
    with replacing(out) as file, progress_of("Simulating") as progress:
        write_scenarios(source, file, thread_count(threads), progress)
    for day in (model.fitted()["fit"] or {}).get("period", [])[-1:]:
        say(f"The model is fitted to rates up to {day}, where its paths start.")
    say(
        f"Wrote {source.size:,} path(s) of {years} years, {steps_per_year} step(s) a year, to {out}"
    )
