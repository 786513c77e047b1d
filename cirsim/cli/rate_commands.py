"""Commands about interest rates alone."""

import json
import shutil
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cirsim.cli import options as o
from cirsim.cli.console import check_target, progress_of, say
from cirsim.errors import InputError


def fit(
    data: Annotated[str, Argument(metavar="[RATES]", help="A rate history, or bi7drr.")] = "bi7drr",
    method: Annotated[str, Option(help="ols (least squares) or mle (exact likelihood).")] = "ols",
    column: Annotated[str | None, Option(help="The header of the column of rates.")] = None,
    start: Annotated[
        str | None, Option(help="First date to use: 2020, 2020-06 or 2020-06-30.")
    ] = None,
    end: Annotated[str | None, Option(help="Last date to use.")] = None,
    step: Annotated[str | None, Option(help="Years between rates, such as 1/12.")] = None,
    unit: Annotated[str | None, Option(help="percent or fraction.")] = None,
    date_order: Annotated[str | None, Option(help="dmy or mdy.")] = None,
    decimal: Annotated[str | None, Option(help="The decimal mark: . or ,")] = None,
    sheet: Annotated[str | None, Option(help="The sheet of a workbook.")] = None,
    encoding: Annotated[str | None, Option(help="The encoding of a text file.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Fit the CIR model to a history of rates."""
    keys, _ = o.settings(None, locals())
    from cirsim.estimate.result import describe_fit
    from cirsim.settings.assemble import make_fit

    result = make_fit(keys.rates, Path()).to_dict()
    if as_json:
        say(json.dumps(result, indent=1))
    else:
        say("\n".join([describe_fit(result), *result["data"]["notes"]]))


def paths(
    run_file: o.RunFileArgument = None,
    out: Annotated[Path, Option(help="A Parquet file.")] = Path("scenarios.parquet"),
    years: Annotated[int, Option(help="The horizon.")] = 20,
    steps_per_year: Annotated[int, Option(help="Any whole number up to 366.")] = 1,
    paths: o.Paths = None,
    seed: o.Seed = None,
    sampling: o.Sampling = None,
    rate: o.Rate = None,
    data: o.Data = None,
    speed: o.Speed = None,
    level: o.Level = None,
    volatility: o.Volatility = None,
    initial: o.Initial = None,
    discounting: o.Discounting = None,
    curve: o.Curve = None,
    parameter_uncertainty: o.Uncertainty = False,
    threads: o.Threads = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Write simulated rates and discount factors to Parquet."""
    keys, _ = o.settings(run_file, locals())
    check_target(out, overwrite, (".parquet",))
    from cirsim.files.atomic import replacing
    from cirsim.money import readable_bytes
    from cirsim.output.scenario_file import scenario_bytes, write_scenarios
    from cirsim.paths.simulate import checked_source
    from cirsim.paths.source import Simulation, thread_count
    from cirsim.settings.assemble import make_rates

    model = make_rates(keys.rates, o.folder_of(run_file))
    simulation = Simulation(**keys.simulation.given("paths", "seed", "sampling"))
    source = checked_source(model, simulation, years, steps_per_year)
    needed, free = scenario_bytes(source), shutil.disk_usage(out.absolute().parent).free
    if needed > free:
        raise InputError(
            f"The file would take {readable_bytes(needed)}, and {readable_bytes(free)} is free on "
            "the disk. Lower --paths, --years or --steps-per-year."
        )
    with replacing(out) as file, progress_of("Simulating") as progress:
        write_scenarios(model, source, file, thread_count(threads), progress)
    say(
        f"Wrote {source.size:,} path(s) of {years} years, {steps_per_year} step(s) a year, to {out}"
    )
