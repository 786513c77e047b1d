"""Commands that take a policy from flags."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from cirsim import limits
from cirsim.cli import options as o
from cirsim.cli.console import check_target, compile_notice, progress_of, save_table, say
from cirsim.errors import InputError

if TYPE_CHECKING:
    from cirsim.policies.policy import Life, Policy

_DEFAULT_SUM = 100_000_000
_TABLE_FILES = (".csv", ".parquet", ".xlsx")


def value(
    lives: o.Lives,
    product: o.Product = "endowment",
    status: o.Status = None,
    term: Annotated[int | None, Option(help="In years.")] = None,
    sum_assured: o.SumAssured = None,
    death_timing: o.DeathTiming = None,
    premium_term: o.PremiumTerm = None,
    premium_status: o.PremiumStatus = None,
    premium_frequency: o.Frequency = None,
    annuity_amount: o.AnnuityAmount = None,
    annuity_timing: o.AnnuityTiming = None,
    annuity_frequency: o.Frequency = None,
    deferral: o.Deferral = None,
    duration: Annotated[int | None, Option(help="Whole years since issue.")] = None,
    premium: Annotated[str | None, Option(help="The contract's premium, a year.")] = None,
    dead: Annotated[list[int] | None, Option(help="A life that has died: 1 for the first.")] = None,
    methods: Annotated[
        list[str] | None,
        Option(
            "--method",
            help="net, new_jersey, fpt, crvm, illinois, ohio, canadian, zillmer or "
            "premium_sufficiency; may be repeated.",
        ),
    ] = None,
    bases: Annotated[
        list[str] | None,
        Option(
            "--basis",
            help="pathwise, realized, conditional or retrospective (Fackler's); may be repeated.",
        ),
    ] = None,
    zillmer_rate: Annotated[str | None, Option(help="A share of the sum assured.")] = None,
    zillmer_years: Annotated[int | None, Option(help="Default: the premium term.")] = None,
    acquisition: o.OfSum = None,
    maintenance: o.OfSum = None,
    paid_up_maintenance: o.OfSum = None,
    collection: o.Collection = None,
    table: o.MortalityName = None,
    multiplier: o.Multiplier = None,
    rate: o.Rate = None,
    data: o.Data = None,
    speed: o.Speed = None,
    level: o.Level = None,
    volatility: o.Volatility = None,
    initial: o.Initial = None,
    discounting: o.Discounting = None,
    curve: o.Curve = None,
    parameter_uncertainty: o.Uncertainty = False,
    paths: o.Paths = None,
    seed: o.Seed = None,
    sampling: o.Sampling = None,
    tolerance: o.Tolerance = None,
    variance: Annotated[
        bool, Option("--variance", help="Split the loss's variance into mortality and interest.")
    ] = False,
) -> None:
    """Value one policy and print it. Without --rate, on the bundled CIR fit."""
    flags = dict(locals())
    from cirsim.batch.engine import execute
    from cirsim.report.terminal import describe_policy, describe_variance
    from cirsim.settings.assemble import make_job
    from cirsim.studies.loss_variance import split_variance

    if not set(dead or ()) <= set(range(1, len(lives) + 1)):
        raise InputError(f"--dead takes a life's place among the --life flags: 1 to {len(lives)}.")
    people = [replace(_life(life), alive=i not in (dead or ())) for i, life in enumerate(lives, 1)]
    policy = _policy(flags, people, id="policy")
    if premium and not bases:  # the path-wise basis would ignore it
        flags["bases"] = ["realized"]
    job = replace(make_job(o.settings(None, flags)[0], Path(), policy), pathwise=False)
    with progress_of("Valuing") as progress:
        result = execute(job, progress=progress if job.source.size > 10**6 else None)
    _say_notes(job.files_read().values())
    say(describe_policy(result, job.book.money))
    if variance:
        say(describe_variance(split_variance(job)))


def rate_card(
    lives: Annotated[
        list[str],
        Option(
            "--life",
            metavar="SEX[:GAP]",
            help="Once for each life. female:-3 is three years younger than the card's age.",
        ),
    ],
    ages: Annotated[str, Option(help="Entry ages: 20:60, 20:60:5 or 30,40,50.")],
    run_file: o.RunFileArgument = None,
    terms: Annotated[str | None, Option(help="Terms, written as the ages are.")] = None,
    product: o.Product = "endowment",
    status: o.Status = None,
    sum_assured: o.SumAssured = None,
    death_timing: o.DeathTiming = None,
    premium_term: o.PremiumTerm = None,
    premium_status: o.PremiumStatus = None,
    premium_frequency: o.Frequency = None,
    annuity_amount: o.AnnuityAmount = None,
    annuity_timing: o.AnnuityTiming = None,
    annuity_frequency: o.Frequency = None,
    deferral: o.Deferral = None,
    table: o.MortalityName = None,
    rate: o.Rate = None,
    out: o.TableOut = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Premiums over a grid of entry ages and terms, on a run file's rates, table and expenses."""
    flags = dict(locals())
    from cirsim.batch.engine import pricing_of
    from cirsim.errors import warn
    from cirsim.paths.source import thread_count
    from cirsim.report.terminal import describe_rate_card
    from cirsim.settings.assemble import make_job

    if out:
        check_target(out, overwrite, _TABLE_FILES)
    if unsigned := [life for life in lives if re.match(r"[^:]*:[1-9]", life)]:
        raise InputError(
            f"--life {unsigned[0]}: ages come from --ages. Give a gap with its sign: female:-3."
        )
    gaps = [_life(life if ":" in life else f"{life}:0") for life in lives]
    grid = list(
        itertools.product(_years("--ages", ages), _years("--terms", terms) if terms else [None])
    )
    policies = [
        _policy(
            flags,
            [replace(life, age=age + life.age) for life in gaps],
            id=f"age {age}" + f", term {term}" * bool(terms),
            term=term,
        )
        for age, term in grid
    ]
    job = make_job(o.settings(run_file, flags)[0], o.folder_of(run_file), policies)
    for message in job.book.warnings(whole_life=False):
        warn(message)
    _say_notes(job.files_read().values())
    with compile_notice():
        card = pricing_of(job, thread_count(None)).table()
    card = card[["single_premium", "annuity_due", "net_premium", "gross_premium"]]
    card.insert(0, "age", [age for age, _ in grid])
    card.insert(1, "term", [term for _, term in grid])
    save_table(card, out) if out else say(describe_rate_card(card))


def commutation(
    lives: o.Lives,
    rate: Annotated[str, Option(help="The annual effective rate: 6.5% or 0.065.")],
    table: o.MortalityName = None,
    multiplier: o.Multiplier = None,
    radix: Annotated[int | None, Option(help="lx at the table's first age.")] = None,
    out: o.TableOut = None,
    overwrite: o.Overwrite = False,
) -> None:
    """lx, dx, D, N, C and M, for one life or several jointly."""
    keys, _ = o.settings(None, locals())
    from cirsim.report.terminal import describe_commutation
    from cirsim.settings.assemble import make_mortality
    from cirsim.studies.commutation import commutation

    if out:
        check_target(out, overwrite, _TABLE_FILES)
    mortality, people = make_mortality(keys.mortality, Path()), list(map(_life, lives))
    _say_notes([mortality.origin])
    columns = commutation(people, mortality=mortality, radix=radix, **keys.rates.given("rate"))
    save_table(columns, out) if out else say(describe_commutation(columns))


def _say_notes(origins: Iterable[dict[str, Any]]) -> None:
    from cirsim.report.terminal import describe_reading

    if notes := describe_reading(origins):
        say(notes + "\n")


def _life(written: str) -> "Life":
    from cirsim.policies.policy import Life

    parts = re.fullmatch(r"(?:([^:\d]+):)?([-+]?\d+)(?::(.+))?", written.strip())
    if not parts or (parts[3] or "").lower() in ("male", "female"):
        raise InputError(f"--life {written}: write it as SEX:AGE in whole years, as in male:45.")
    return Life(sex=parts[1], age=int(parts[2]), table=parts[3])


def _policy(flags: dict[str, Any], lives: list["Life"], **more: Any) -> "Policy":
    from cirsim.policies.policy import Policy

    given: dict[str, Any] = {
        f.name: flags[f.name] for f in fields(Policy) if flags.get(f.name) is not None
    }
    if flags["product"] != "annuity":
        given.setdefault("sum_assured", _DEFAULT_SUM)
    given.update(more, lives=lives)
    return Policy(**given)


def _years(flag: str, written: str) -> list[int]:
    years: list[int] = []
    for piece in written.split(","):
        parts = re.fullmatch(r"\s*(\d{1,3})(?:[-:](\d{1,3})(?::([1-9]\d*))?)?\s*", piece)
        if not parts or int(parts[2] or parts[1]) < int(parts[1]):
            raise InputError(f"{flag} {written}: write it as 20:60, 20:60:5 or 30,40,50.")
        if int(parts[2] or parts[1]) > limits.YEARS:
            raise InputError(f"{flag} {written}: the limit is {limits.YEARS} years.")
        years += range(int(parts[1]), int(parts[2] or parts[1]) + 1, int(parts[3] or 1))
    return sorted(set(years))
