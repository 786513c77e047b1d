"""The run file's keys, and what is wrong with a file that does not fit them."""

import math
import re
import tomllib
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError

from cirsim.errors import InputError, suggestion
from cirsim.files import text
from cirsim.files.numbers import read_cell
from cirsim.policies.policy import Life, Policy

_POINT_FOR_THOUSANDS = re.compile(
    r"(?m)^\s*(paths|sum_assured|annuity_amount|premium|count)\s*=\s*([1-9]\d{0,2}\.\d00)\b"
)


def _number(written: Any) -> Any:
    """Also takes text such as "6.5%" or "1/12", where it can mean only one thing."""
    if isinstance(written, str):
        top, slash, bottom = written.partition("/")
        if slash and top.strip().isdecimal() and bottom.strip().isdecimal() and int(bottom):
            return int(top) / int(bottom)
        meanings = {value for value in read_cell(written.strip())[:2] if not math.isnan(value)}
        if len(meanings) > 1:
            raise ValueError(f"could be {min(meanings):g} or {max(meanings):g}: write it plainly")
        written = meanings.pop() if meanings else written
    if isinstance(written, bool) or not isinstance(written, int | float) or written != written:
        raise ValueError("must be a number")
    return written


Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Word = Annotated[str, AfterValidator(str.lower)]
Names = Annotated[list[Word], BeforeValidator(lambda n: [n] if isinstance(n, str) else n)]
DateText = Annotated[str, BeforeValidator(str)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @classmethod
    def parse(cls, content: dict[str, Any]) -> Self:
        try:
            return cls.model_validate(content)
        except ValidationError as invalid:
            error = invalid.errors()[0]
        place = ".".join(part for part in error["loc"] if isinstance(part, str))
        if error["type"] == "extra_forbidden":
            raise InputError(f"Unknown key '{place}'. {_where_it_belongs(cls, place)}")
        if error["type"] == "missing":
            raise InputError(f"{place} is missing.")
        cause = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
        cause = "must be a table of keys" if error["type"] == "model_type" else cause
        raise InputError(f"{place} is {error['input']!r:.60}; it {cause}.")

    def given(self, *names: str) -> dict[str, Any]:
        """Those of these keys, or of all, that have a value."""
        return {k: v for k, v in self if v is not None and (k in names or not names)}


class FileOptions(Section):
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None


class PolicyFile(FileOptions):
    file: str


class Rates(FileOptions):
    model: Word | None = None
    data: str | None = None
    method: Word | None = None
    column: str | None = None
    unit: Word | None = None
    date_order: Word | None = None
    start: DateText | None = None
    end: DateText | None = None
    step: Number | None = None
    speed: Number | None = None
    level: Number | None = None
    volatility: Number | None = None
    initial: Number | None = None
    spread: Number | None = None
    discounting: Word | None = None
    parameter_uncertainty: bool = False
    curve: str | None = None
    curve_unit: Word | None = None
    rate: Number | None = None
    file: str | None = None


class Mortality(FileOptions):
    table: str = "tmi2019"
    multiplier: Number | None = None
    columns: dict[str, str] | None = None
    select_ages: Word | None = None
    column: str | None = None
    unit: Word | None = None


class Simulation(Section):
    paths: Whole | None = None
    seed: Whole | None = None
    sampling: Word | None = None
    tolerance: Number | None = None


class Valuation(Section):
    methods: Names | None = None
    bases: Names | None = None
    zillmer_rate: Number | None = None
    zillmer_years: Whole | None = None


class Expenses(Section):
    acquisition: Number | None = None
    maintenance: Number | None = None
    paid_up_maintenance: Number | None = None
    collection: Number | None = None


class Output(Section):
    pathwise: bool = True
    per_policy: bool = True


class RunFile(Section):
    policies: Annotated[
        PolicyFile | None, BeforeValidator(lambda p: {"file": p} if isinstance(p, str) else p)
    ] = None
    policy: Annotated[
        list[dict[str, Any]], BeforeValidator(lambda p: [p] if isinstance(p, dict) else p)
    ] = []
    rates: Rates = Rates()
    mortality: Mortality = Mortality()
    simulation: Simulation = Simulation()
    valuation: Valuation = Valuation()
    expenses: Expenses = Expenses()
    output: Output = Output()

    def listed_policies(self) -> list[Policy]:
        """Only the keys are checked here; the values are checked as a policy table's are."""
        policies = []
        for number, keys in enumerate(self.policy, start=1):
            where, lives = f"policy '{keys.get('id', f'policy-{number}')}'", keys.get("lives")
            _check_keys(where, {k: v for k, v in keys.items() if k != "lives"}, Policy)
            if not (isinstance(lives, list) and all(isinstance(life, dict) for life in lives)):
                raise InputError(f'{where}: it needs lives = [{{ sex = "male", age = 45 }}].')
            for life in lives:
                _check_keys(where, life, Life)
            people = [Life(**{"age": None} | life) for life in lives]
            policies.append(Policy(**dict[str, Any](keys, lives=people)))
        return policies


def _check_keys(where: str, keys: dict[str, Any], kind: type) -> None:
    known = [field.name for field in fields(kind)]
    for name, value in keys.items():
        if name not in known:
            raise InputError(f"{where}: unknown key '{name}'. {suggestion(name, known)}")
        if isinstance(value, list | dict):
            raise InputError(f"{where}: {name} must be one value.")


def _where_it_belongs(root: type[Section], place: str) -> str:
    sections = {name: type(own) for name, own in RunFile() if isinstance(own, Section)}
    section, _, name = place.rpartition(".")
    if name == "policies":
        return "It belongs at the top of the file, before any [section]."
    if homes := [home for home, keys in sections.items() if name in keys.model_fields]:
        return f"It belongs under [{homes[0]}]."
    return suggestion(name, (sections | {"policies": PolicyFile}).get(section, root).model_fields)


def read_run_file(path: Path) -> tuple[RunFile, dict[str, Any]]:
    """The file's keys, and its origin for run.json."""
    content, notes = text.read_bytes(path), list[str]()
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet"):
        raise InputError(
            f"{path.name} is a table, not a run file. Make one with `cirsim init`, and name the "
            f'table in it: policies = "{path.name}".'
        )
    decoded = text.decode(path.name, content, None, notes)
    if grouped := _POINT_FOR_THOUSANDS.search(decoded):
        mend = f"For thousands, write {grouped[2].replace('.', '_')}."
        raise InputError(f"{path.name}: {grouped[1]} = {grouped[2]} has a decimal point. {mend}")
    try:
        run_file = RunFile.parse(tomllib.loads(decoded.replace("\xa0", " ")))
    except tomllib.TOMLDecodeError as error:
        hint = (
            "Write paths with / or in 'single quotes'."
            if "\\" in decoded
            else ('Write numbers as 0.065 or 100_000, and text in straight "quotes".')
        )
        raise InputError(f"{path.name} is not valid TOML: {error}. {hint}") from None
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    origin = {"source": path.name, "sha256": text.digest(content), "notes": notes, "text": decoded}
    return run_file, origin
