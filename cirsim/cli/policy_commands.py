"""Commands that take a policy from flags."""

import functools
import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from click import option

from cirsim.cli import options as o
from cirsim.cli.console import check_target, save_table, say
from cirsim.cli.progress import compiling, progress_of
from cirsim.cli.run_commands import settings_of_a_run
from cirsim.common import limits
from cirsim.errors import InputError
from cirsim.keys.policy import ID_OF_FLAGS, Life, Policy
from cirsim.keys.sections import OF_A_BALANCE, SECTIONS

if TYPE_CHECKING:
    from cirsim.settings.run_file import Settings

_DEFAULT_SUM = 100_000_000
_TABLE_FILES = (".csv", ".parquet", ".xlsx")


def _lives(required: bool) -> Any:
    return option(
        "--life", "lives", multiple=True, required=required, metavar="SEX:AGE[:TABLE]",
        help="Once for each life: male:45, or male:1980-03-12.",
    )  # fmt: skip


_RATINGS = option(
    "--extra-mortality", "ratings", multiple=True, metavar="NUMBER",
    help="Once for each life, in order: 50% multiplies its q by 1.5.",
)  # fmt: skip
_NOT_OF_A_CARD = (
    "valuation.methods",
    "valuation.bases",
    "policies.*",
    "output.*",
    "options.*",
    "valuation.age_basis",
    "policy.state",
    "policy.maturity_date",
    "policy.term",
    "policy.count",
    "policy.duration*",
    "policy.premium",
    "policy.instalment",
    "policy.issue_date",
    "booked.*",
    *OF_A_BALANCE,
)


_DEAD = option(
    "--dead", type=int, multiple=True, metavar="N", help="A life that has died: 1 is the first."
)
_JSON = option("--json", is_flag=True, help="Print JSON, with every digit.")
_NOT_OF_ONE_POLICY = ("output.*", "policy.count", *OF_A_BALANCE)
# Flags for the rest of [policies] would rename some that `value` has, such as --date-order.
_FLAGS_OF_A_WORKING = ("policies.file", *(f"{name}.*" for name in SECTIONS if name != "policies"))


@o.command("*", without=("policies.*", *_NOT_OF_ONE_POLICY))
@_lives(required=True)
@_RATINGS
@_DEAD
@option("--variance", is_flag=True, help="Split the loss's variance into mortality and interest.")
@_JSON
def value(
    changes: o.Changes,
    lives: tuple[str, ...],
    ratings: tuple[str, ...],
    dead: tuple[int, ...],
    variance: bool,
    json: bool,
) -> None:
    """Value one policy and print it. Without --rate, on the bundled CIR fit."""
    from cirsim.batch.engine import execute
    from cirsim.output.folder import as_json
    from cirsim.report.terminal import describe_policy, describe_variance, policy_record
    from cirsim.settings.assemble import make_job
    from cirsim.settings.idle import warn_of_other_groups
    from cirsim.settings.run_file import read_settings
    from cirsim.studies.loss_variance import split_variance

    people = _people(lives, ratings, dead)
    changes = _with_what_flags_imply(changes)
    keys = read_settings(None, changes | {"output.pathwise": False, "output.per_policy": True})
    job = make_job(keys.without(*OF_A_BALANCE), _policy(keys, people))
    warn_of_other_groups(changes, job)
    with progress_of("Valuing") as progress:
        result = execute(job, progress=progress if job.source.size > 10**6 else None)
    if json:
        return say(as_json(policy_record(result, split_variance(job) if variance else None)))
    _say_notes(job.files_read().values())
    say(describe_policy(result))
    if variance:
        say(describe_variance(split_variance(job)))


@o.command("*", without=_NOT_OF_ONE_POLICY, with_flags=_FLAGS_OF_A_WORKING)
@o.RUN_FILE
@option("--id", "policy_id", metavar="ID", help="Which of the run file's policies.")
@_lives(required=False)
@_RATINGS
@_DEAD
@option("--path", type=int, metavar="N", help="Work along this path of the run. The first is 0.")
@option("--out", type=o.PATH, help="An .xlsx file: the working, in live formulas.")
@o.OVERWRITE
@_JSON
def explain(
    changes: o.Changes,
    run_file: Path | None,
    policy_id: str | None,
    lives: tuple[str, ...],
    ratings: tuple[str, ...],
    dead: tuple[int, ...],
    path: int | None,
    out: Path | None,
    overwrite: bool,
    json: bool,
) -> None:
    """Show one policy's working by year, and write it as a workbook of live formulas.

    The policy is that of the --life flags, as in `cirsim value`; or else one of a run file's.
    """
    if out:
        check_target(out, overwrite, (".xlsx",))
    if lives and policy_id is not None:
        raise InputError("Give --life or --id, and not both: each says which policy to explain.")
    from cirsim.output.folder import as_json
    from cirsim.settings.run_file import read_settings
    from cirsim.settings.working import job_to_explain
    from cirsim.working.result import Working, as_record

    if lives:
        people = _people(lives, ratings, dead)
        keys = read_settings(run_file, changes if run_file else _with_what_flags_imply(changes))
        job = job_to_explain(keys, changes, _policy(keys, people), path)
    else:
        if ratings or dead or any(place.startswith("policy.") for place in changes):
            raise InputError(
                "Flags that describe a policy need --life. A run file's policy is explained as it "
                "stands."
            )
        if not (run_file or policy_id or changes.keys() & {"policies", "policies.file"}):
            raise InputError(
                "Say which policy: with --life, as in male:45; or a run file and --id."
            )
        job = job_to_explain(settings_of_a_run(run_file, changes), changes, None, path)
    with compiling():
        working = Working(job, policy_id, path)
    if out:
        working.to_excel(out)
    if json:
        return say(as_json(as_record(working)))
    _say_notes(job.files_read().values())
    say(str(working))
    say(f"\nWrote {out}" if out else "\nAdd --out working.xlsx for every step, in live formulas.")


@o.command("*", without=_NOT_OF_A_CARD)
@option(
    "--life", "lives", multiple=True, required=True, metavar="SEX[:GAP]",
    help="Once for each life. female:-3 is three years younger than the card's age.",
)  # fmt: skip
@_RATINGS
@option("--ages", required=True, metavar="AGES", help="Entry ages: 20:60, 20:60:5 or 30,40,50.")
@o.RUN_FILE
@option("--terms", metavar="YEARS", help="Written as the ages are.")
@o.TABLE_OUT
@o.OVERWRITE
def rate_card(
    changes: o.Changes,
    lives: tuple[str, ...],
    ratings: tuple[str, ...],
    ages: str,
    run_file: Path | None,
    terms: str | None,
    out: Path | None,
    overwrite: bool,
) -> None:
    """Premiums over a grid of entry ages and terms, on a run file's rates, table and expenses."""
    if out:
        check_target(out, overwrite, _TABLE_FILES)
    if unsigned := [life for life in lives if re.match(r"[^:]*:[1-9]", life)]:
        raise InputError(
            f"--life {unsigned[0]}: ages come from --ages. Give a gap with its sign: female:-3."
        )
    entry_ages = _years("--ages", ages)
    years: Sequence[int | None] = _years("--terms", terms) if terms else [None]
    from cirsim.report.terminal import describe_card_basis, describe_rate_card
    from cirsim.settings.assemble import make_job
    from cirsim.settings.idle import warn_of_exact_values, warn_of_other_groups
    from cirsim.settings.run_file import read_settings
    from cirsim.studies.rate_card import rate_card

    keys = read_settings(run_file, changes)
    keys = _for_premiums_alone(keys, changes)
    people = [_life(life if ":" in life else f"{life}:0") for life in lives]
    policy = _policy(keys, _rated(people, ratings))
    with compiling():
        card, job = rate_card(policy, entry_ages, years, functools.partial(make_job, keys))
    warn_of_other_groups(changes, job)
    if not job.assumptions.profit:
        warn_of_exact_values(changes, job)
    _say_notes(job.files_read().values())
    say(describe_card_basis(job) + "\n")
    save_table(card, out) if out else say(describe_rate_card(card))


@o.command("mortality.*", "rates.rate")
@_lives(required=True)
@option("--radix", type=int, metavar="N", help="lx at the table's first age.")
@o.TABLE_OUT
@o.OVERWRITE
def commutation(
    changes: o.Changes, lives: tuple[str, ...], radix: int | None, out: Path | None, overwrite: bool
) -> None:
    """lx, dx, D, N, C and M at a constant --rate, for one life or several jointly."""
    from cirsim.report.terminal import describe_commutation
    from cirsim.settings.assemble import make_mortality
    from cirsim.settings.idle import warn_of_idle
    from cirsim.settings.run_file import read_settings
    from cirsim.studies.commutation import commutation

    if out:
        check_target(out, overwrite, _TABLE_FILES)
    keys = read_settings(None, changes)
    if keys("dependence"):
        raise InputError(
            "Commutation columns serve every entry age at once, and under dependence each pair of "
            "entry ages has its own survival. Use `cirsim value` or `cirsim rate-card`."
        )
    if not keys("rates", "rate"):
        raise InputError("Commutation columns need --rate.")
    warn_of_idle(keys.places, ["mortality.fractional_ages"], "the columns are at whole ages")
    mortality, people = make_mortality(keys), list(map(_life, lives))
    _say_notes([mortality.origin])
    columns = commutation(people, mortality=mortality, radix=radix, **keys("rates", "rate"))
    save_table(columns, out) if out else say(describe_commutation(columns))


def _for_premiums_alone(keys: "Settings", changes: o.Changes) -> "Settings":
    """Return a run's settings without those that a rate card leaves out, and warn of them."""
    from cirsim.settings.idle import warn_of_idle

    warn_of_idle(keys.places, ["options.*"], "a rate card's premiums do not allow for options")
    warn_of_idle(keys.places, ["simulation.tolerance"], "a rate card has no path-wise premiums")
    left_out = ["options.*", "simulation.tolerance", "valuation.methods", "valuation.bases"]
    if not keys("profit", "target_margin"):
        warn_of_idle(changes, ["profit.*"], "profit.target_margin is not set")
        left_out.append("profit.*")
    if keys("profit").get("reserves") != "zillmer" or "profit.*" in left_out:
        warn_of_idle(changes, ["valuation.zillmer_*"], "no Zillmer reserve enters these premiums")
        left_out.append("valuation.zillmer_*")
    return keys.without(*left_out, "booked.*", *OF_A_BALANCE)


def _say_notes(origins: Iterable[dict[str, Any]]) -> None:
    from cirsim.report.terminal import describe_reading

    if notes := describe_reading(origins):
        say(notes + "\n")


def _with_what_flags_imply(changes: o.Changes) -> o.Changes:
    """Return the changes, with the basis and the method that one policy's flags call for."""
    implied = {}
    if changes.keys() & {"policy.premium", "policy.instalment", "policy.technical_rate"}:
        implied["valuation.bases"] = "realized"  # the path-wise basis would ignore it
    if any(place.startswith("options.") for place in changes):
        implied["valuation.methods"] = "gpv"
    return implied | changes


def _people(lives: tuple[str, ...], ratings: tuple[str, ...], dead: tuple[int, ...]) -> list[Life]:
    if not set(dead) <= set(range(1, len(lives) + 1)):
        raise InputError(f"--dead takes a life's place among the --life flags: 1 to {len(lives)}.")
    people = [replace(_life(life), alive=i not in dead) for i, life in enumerate(lives, 1)]
    return _rated(people, ratings)


def _life(written: str) -> Life:
    parts = re.fullmatch(
        r"(?:([^:\d]+):)?([-+]?\d{1,9}|\d{4}-\d\d-\d\d)(?::(.+))?", written.strip()
    )
    if not parts or (parts[3] or "").lower() in ("male", "female"):
        raise InputError(f"--life {written}: write it as SEX:AGE in whole years, as in male:45.")
    if len(parts[2]) == len("1980-03-12"):
        return Life(sex=parts[1], birth_date=parts[2], table=parts[3])
    return Life(sex=parts[1], age=int(parts[2]), table=parts[3])


def _rated(lives: list[Life], ratings: tuple[Any, ...]) -> list[Life]:
    if len(ratings) > len(lives):
        raise InputError("Give --extra-mortality once for each --life at most, in their order.")
    pairs = itertools.zip_longest(lives, ratings)
    return [replace(life, extra_mortality=rating) for life, rating in pairs]


def _policy(keys: "Settings", lives: list[Life]) -> Policy:
    """Return the policy that the flags describe, with a sum assured if it needs one."""
    from cirsim.policies.extract.named_products import NamedProducts, built_in_name
    from cirsim.products.catalogue import PRODUCTS

    terms, products = keys("policy"), NamedProducts(keys("products"))
    in_full = terms
    if name := products.find(terms.get("product", "")):
        in_full = {key: given.value for key, given in products.keys[name].items()}
    built_in = built_in_name(in_full.get("product"))
    if "sum_assured" not in in_full and (not built_in or PRODUCTS[built_in].has_sum_assured):
        terms.setdefault("sum_assured", _DEFAULT_SUM)
    return Policy(id=ID_OF_FLAGS, lives=lives, **terms)


def _years(flag: str, written: str) -> list[int]:
    years: list[int] = []
    for piece in written.split(","):
        parts = re.fullmatch(r"\s*(\d{1,3})(?:[-:](\d{1,3})(?::([1-9]\d{0,2}))?)?\s*", piece)
        if not parts or int(parts[2] or parts[1]) < int(parts[1]):
            raise InputError(f"{flag} {written}: write it as 20:60, 20:60:5 or 30,40,50.")
        if int(parts[2] or parts[1]) > limits.YEARS:
            raise InputError(f"{flag} {written}: the limit is {limits.YEARS} years.")
        years += range(int(parts[1]), int(parts[2] or parts[1]) + 1, int(parts[3] or 1))
    return sorted(set(years))
