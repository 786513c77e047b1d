"""The rest of the sheet Inputs: the policy in words, the answers, the checks and the contents."""

from collections.abc import Iterable
from functools import partial

from cirsim.output.inputs import describe_rates, describe_tables
from cirsim.report.wording import METHOD_NAMES, describe_policy
from cirsim.working import prose
from cirsim.working.build import Papers
from cirsim.working.cells.formula import Formula, entry, greatest, least
from cirsim.working.cells.sheets import Column, Look, Remark
from cirsim.working.inputs import ASSUMPTIONS, INTEREST, POLICY
from cirsim.working.request import Request

_LATER_YEAR = 10
_FIXED = (
    "Ages, terms and frequencies decide the rows of the sheets, so they are not inputs. To change "
    "one, run cirsim explain again. The words on this sheet stay as they were written."
)
_LEFT_OUT = (
    "Options (dividends, and lapses that follow the rates), a booked reserve's margins and floor, "
    "and profit tests are left out. The figures are for one policy, whatever its row's count."
)


def descriptions(request: Request) -> dict[str, Remark]:
    """Return what is explained, in words, by the section of the sheet Inputs that says so."""
    book, info = request.job.book, request.job.info()
    name, policy = book.ids[0].as_py(), describe_policy(book.row(0))
    if date := book.calendar.date:
        policy += f"; valued on {date}"
    mortality = f"{describe_tables(info)}. {' '.join(info['assumes'])}"
    return {
        POLICY: Remark("Policy" if name == "policy" else f"Policy {name}", policy),
        INTEREST: Remark("Rates", _describe_rates(request)),
        ASSUMPTIONS: Remark("Mortality", mortality),
    }


def _describe_rates(request: Request) -> str:
    info, source = request.run.info(), request.job.source
    if request.path is not None:
        seed = f", with the seed {info['seed']}" if source.is_simulated else ""
        return f"path {request.path} of {describe_rates(info)}{seed}"
    if not source.has_bond_prices:
        return f"the mean discount factors of {describe_rates(info)}"
    return describe_rates(info | {"paths": 0} if source.is_simulated else info)


def complete(papers: Papers, warnings: Iterable[str]) -> None:
    form = papers.inputs.form
    for section, remark in descriptions(papers.request).items():
        form.say(section, remark, first=True)
    form.say(POLICY, Remark("What cannot be changed", _FIXED))
    _add_answers(papers)
    _add_checks(papers)
    for sheet in papers.sheets[1:]:
        first_sentence, *_ = sheet.about.split(". ")
        form.say(prose.SHEETS, Remark(sheet.name, first_sentence.rstrip("."), is_a_sheet=True))
    form.say(prose.LIMITS, Remark("Left out", _LEFT_OUT))
    for message in warnings:
        form.say(prose.LIMITS, Remark("Warning", message))


def _add_answers(papers: Papers) -> None:
    add, reserves = partial(papers.inputs.form.add, prose.ANSWERS), papers.reserves
    note = "As the reserves use it. It is worked out on the sheet Premiums"
    add("net_premium_used", "Net premium a year", papers.held.net_premium, Look.MONEY, note)
    add("gross_premium_used", "Gross premium a year", papers.held.gross_premium, Look.MONEY, note)

    # A new policy's reserve today is 0 whatever its inputs, so a later one is shown.
    years = reserves.values.years_of(reserves.years.today)
    shown = min(_LATER_YEAR, years[-1]) if papers.flows.cover.is_as_at_issue else 0
    label, note = "Year of the reserves below", f"From today, which is 0, to {years[-1]}"
    year = papers.inputs.figure(prose.ANSWERS, "year_shown", label, shown, Look.TIME, note)
    note = "From the sheet Reserves, given that the lives are as they are today"
    for method in papers.recipes:
        reserve = entry(reserves.today(method).over(range(years[-1] + 1)), year + 1)
        add(f"{method}_reserve", f"{METHOD_NAMES[method]} reserve", reserve, Look.MONEY, note)


def _add_checks(papers: Papers) -> None:
    add = partial(papers.inputs.form.add, prose.CHECKS)
    gap = _largest(papers.reserves.differences.values())
    note = "It is 0 until an input is changed, as cirsim's figures then stay as they were"
    add("gap_from_cirsim", "Largest gap from cirsim's own reserves", gap, Look.MONEY, note)
    gap, note = _largest(papers.fackler_differences), "It stays 0, whatever the inputs"
    add("gap_from_fackler", "Largest gap from Fackler's recursion", gap, Look.MONEY, note)


def _largest(differences: Iterable[Column]) -> Formula:
    ranges = [column.over(column.grid.rows) for column in differences]
    return greatest(greatest(*ranges), -least(*ranges))
