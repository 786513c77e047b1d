"""Commands about interest rates alone."""

import json
import shutil
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cirsim.cli import options as o
from cirsim.cli.console import check_target, progress_of, say
from cirsim.errors import InputError

_FIT_KEYS = "data method start end step column unit date_order sheet decimal encoding"


@o.uses(*(f"rates.{name}" for name in _FIT_KEYS.split()))
def fit(
    changes: o.Changes,
    data: Annotated[
        str | None, Argument(metavar="[RATES]", help="A rate history. Default: bi7drr.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Fit the CIR model to a history of rates."""
    from cirsim.estimate.result import describe_fit
    from cirsim.settings.assemble import make_fit
    from cirsim.settings.run_file import read_settings

    keys = read_settings(None, changes | ({"rates.data": data} if data else {}))
    result = make_fit(keys).to_dict()
    if as_json:
        say(json.dumps(result, indent=1))
    else:
        say("\n".join([describe_fit(result), *result["data"]["notes"]]))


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
    from cirsim.paths.source import Simulation, thread_count
    from cirsim.settings.assemble import make_rates
    from cirsim.settings.run_file import read_settings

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
    say(
        f"Wrote {source.size:,} path(s) of {years} years, {steps_per_year} step(s) a year, to {out}"
    )
