"""Flags that several commands share. Each stands for the run-file key of the same name."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from cirsim.settings.run_file import RunFile

EXAMPLE = Path(__file__).parent / "example"

RunFileArgument = Annotated[Path | None, Argument(metavar="[RUN.toml]", help="A run file.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier output.")]
Threads = Annotated[int | None, Option(help="Default: one for each core.")]
TableOut = Annotated[
    Path | None, Option(help="A .csv, .parquet or .xlsx file, in place of the terminal.")
]


def _number(about: str) -> Any:
    # Read as text, so that 6.5% and 100,000 mean what they do in files.
    return Option(help=about, metavar="NUMBER")


Rate = Annotated[str | None, _number("A constant annual effective rate: 6.5% or 0.065.")]
Data = Annotated[str | None, Option(help="A rate history to fit. Default: the bundled bi7drr.")]
Speed = Annotated[str | None, _number("Overrides the fit's speed of mean reversion.")]
Level = Annotated[str | None, _number("Overrides the fit's long-run level.")]
Volatility = Annotated[str | None, _number("Overrides the fit's volatility.")]
Initial = Annotated[str | None, _number("Overrides the last rate of the history.")]
Discounting = Annotated[str | None, Option(help="continuous (the default) or annual.")]
Curve = Annotated[str | None, Option(help="A file of zero rates for the model to match.")]
Uncertainty = Annotated[
    bool, Option("--parameter-uncertainty", help="Allow for the fit's estimation error.")
]

Paths = Annotated[str | None, _number("How many paths to simulate. Default: 100,000.")]
Seed = Annotated[int | None, Option(help="Default: 1.")]
Sampling = Annotated[str | None, Option(help="random (the default) or sobol.")]
Tolerance = Annotated[
    str | None, _number("Add paths until the mean premium's relative standard error is under this.")
]

MortalityName = Annotated[
    str | None,
    Option(
        "--mortality",
        "--table",
        help="tmi2019 (the default), tmi2011, cso1941, sult, soa:ID, "
        "makeham:A,B,c, gompertz:B,c or a file.",
    ),
]
Multiplier = Annotated[str | None, _number("Multiplies every q.")]

Lives = Annotated[
    list[str], Option("--life", metavar="SEX:AGE[:TABLE]", help="Once for each life: male:45.")
]
Product = Annotated[
    str, Option(help="endowment, term, pure_endowment, whole_life, annuity or survivor_pension.")
]
Status = Annotated[
    str | None, Option(help="joint (the default), last_survivor, or k for at least k alive.")
]
SumAssured = Annotated[str | None, _number("Default: 100,000,000.")]
PremiumTerm = Annotated[int | None, Option(help="Years of premiums; 1 for a single premium.")]
PremiumStatus = Annotated[str | None, Option(help="Default: the same as --status.")]
Frequency = Annotated[int | None, Option(help="Payments a year: 1 (the default), 2, 4 or 12.")]
DeathTiming = Annotated[
    str | None, Option(help="end_of_year (the default), end_of_month or immediate.")
]
AnnuityAmount = Annotated[str | None, _number("A year, for annuity and survivor_pension.")]
AnnuityTiming = Annotated[str | None, Option(help="due (the default) or immediate.")]
Deferral = Annotated[int | None, Option(help="Years before an annuity starts.")]
OfSum = Annotated[str | None, _number("An expense, as a share of the sum assured.")]
Collection = Annotated[str | None, _number("An expense, as a share of the gross premium.")]


def settings(file: Path | None, flags: dict[str, Any]) -> tuple["RunFile", dict[str, Any] | None]:
    """A run file's keys, if there is a file, under the flags that were given; and its origin."""
    from cirsim.settings.run_file import RunFile, Section, read_run_file

    run, origin = read_run_file(file) if file else (RunFile(), None)
    given = {
        name: flag
        for name, flag in flags.items()
        if flag not in (None, [], ()) and flag is not False
    }
    changed = {}
    for name, section in run:
        if isinstance(section, Section) and name != "policies":
            own = {key: given.pop(key) for key in type(section).model_fields if key in given}
            if file and name == "rates" and "rate" in own:
                section = type(section)()  # a constant rate replaces the file's model
            for key in {"data", "curve", "table"} & set(own):
                if file and Path(own[key]).exists():  # flags are relative to where we are
                    own[key] = str(Path(own[key]).absolute())
            changed[name] = section.parse(section.given() | own)
    return run.model_copy(update=changed), origin


def folder_of(file: Path | None) -> Path:
    return file.parent if file else Path()
