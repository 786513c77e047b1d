"""The rest of the sheet Inputs: the policy in words, the answers, the checks and the contents."""

from collections.abc import Iterable
from functools import partial

from cirsim.cashflows.assumptions import GROSS
from cirsim.cashflows.definitions import CashFlow
from cirsim.common.prose import listed
from cirsim.keys.policy import ID_OF_FLAGS
from cirsim.output.inputs import describe_rates, describe_tables
from cirsim.report.wording import METHOD_NAMES, describe_policy
from cirsim.working.cells.formula import Formula, entry, greatest, least
from cirsim.working.cells.sheets import Allowed, Cell, Column, Look, Remark
from cirsim.working.inputs import ANSWERS, ASSUMPTIONS, CHECKS, INTEREST, LIMITS, POLICY, SHEETS
from cirsim.working.papers import Papers
from cirsim.working.premiums.methods import ELIGIBLE
from cirsim.working.projection.claims import WHEN_CLAIMS_ARE_PAID
from cirsim.working.request import Request

_LATER_YEAR = 10
_MOST_STATES = 7  # to give answers for: those of three lives
_FIXED = (
    "Ages, terms and frequencies decide the rows of the sheets, so they are not inputs. To change "
    "one, run cirsim explain again. The words on this sheet stay as they were written."
)
_LEFT_OUT = (
    "Options (dividends, and lapses that follow the rates), a booked reserve's margins and floor, "
    "and profit tests are left out. The figures are for a single policy."
)
_NOBODY_LEFT = (
    "A reserve is for a policy that is then in force. If a change leaves none by some year, as a q "
    "or a lapse rate of 100% does, the later reserves and the checks show #DIV/0!."
)
TWO_BASES = (
    "Net premiums, α and β are fixed on the technical basis, but what is to come is valued on the "
    "valuation's own rates and mortality. So the reserves that use them are the statutory ones "
    "only if those are the technical rate and table too. Otherwise they need not start from 0."
)


def descriptions(request: Request) -> dict[str, Remark]:
    """Return what is explained, in words, by the section of the sheet Inputs that says so."""
    book, info = request.one_policy.book, request.one_policy.info()
    phrases = [describe_policy(book.row(0))]
    if book.currency:
        phrases.append(f"in {book.currency}")
    if book.calendar.date:
        phrases.append(f"valued on {book.calendar.date}")
    is_one_of_several = request.whole_run.book.size > 1
    name = book.ids[0].as_py()
    is_named = is_one_of_several or (book.has_ids and name != ID_OF_FLAGS)
    return {
        POLICY: Remark(f"Policy {name}" if is_named else "Policy", "; ".join(phrases)),
        INTEREST: Remark("Rates", _describe_rates(request)),
        ASSUMPTIONS: Remark("Mortality", f"{describe_tables(info)}. {' '.join(info['assumes'])}"),
    }


def _describe_rates(request: Request) -> str:
    info, source = request.whole_run.info(), request.one_policy.source
    if request.path is not None:
        seed = f", with the seed {info['seed']}" if source.is_simulated else ""
        return f"path {request.path} of {describe_rates(info)}{seed}"
    if not source.has_bond_prices:
        return f"the mean discount factors of {describe_rates(info)}"
    return describe_rates(info | {"paths": 0} if source.is_simulated else info)


def has_two_bases(papers: Papers) -> bool:
    """Return whether a net reserve's premiums are on another basis than its values are."""
    has_net_methods = any(method != GROSS for method in papers.recipes)
    is_fixed = papers.request.basis != "pathwise"
    return has_net_methods and is_fixed and papers.inputs.has_technical_rate


def add_summary(papers: Papers, described: dict[str, Remark], warnings: Iterable[str]) -> None:
    """`described` is from `descriptions`."""
    _add_words(papers, described)
    _add_premiums(papers)
    _add_reserves(papers)
    _add_checks(papers)
    form = papers.inputs.form
    for sheet in papers.sheets:
        if sheet is form:
            continue
        first_sentence, *_ = sheet.about.split(". ")
        form.say(SHEETS, Remark(sheet.name, first_sentence.rstrip("."), is_a_sheet=True))
    form.say(LIMITS, Remark("Left out", _LEFT_OUT))
    form.say(LIMITS, Remark("If nobody is left", _NOBODY_LEFT))
    for message in warnings:
        form.say(LIMITS, Remark("Warning from cirsim", message))


def _add_words(papers: Papers, described: dict[str, Remark]) -> None:
    inputs, form, flows = papers.inputs, papers.inputs.form, papers.flows
    for section, remark in described.items():
        form.say(section, remark, first=True)
    if flows.items[CashFlow.DEATH_BENEFITS]:
        when = WHEN_CLAIMS_ARE_PAID[flows.cover.death_timing]
        form.say(POLICY, Remark("Claims", f"A claim on death is paid {when}."))
    form.say(POLICY, Remark("What cannot be changed", _FIXED))
    by_year = [] if flows.cover.are_lives_dependent else ["each life's q"]
    if by_year := by_year + [label.lower() for label in inputs.listed]:
        said = f"The sheet Tables has these inputs: {listed(by_year)}."
        form.say(ASSUMPTIONS, Remark("By policy year", said))


def _add_premiums(papers: Papers) -> None:
    add, used = partial(papers.inputs.form.add, ANSWERS), papers.premiums.used
    note = "As the reserves use it. It is worked out on the sheet Premiums"
    if not papers.flows.premiums.lines:
        note = "As at issue, from the sheet Premiums. None is still to come"
    add("net_premium_used", "Net premium a year", used.net_premium, Look.MONEY, note)
    add("gross_premium_used", "Gross premium a year", used.gross_premium, Look.MONEY, note)
    if ELIGIBLE in (cells := papers.premiums.form.cells):
        label, note = "Eligible for New Jersey's method?", "Its reserve is worked out either way"
        add("is_eligible", label, cells[ELIGIBLE], Look.MONEY, note)


def _add_reserves(papers: Papers) -> None:
    form, reserves, years = papers.inputs.form, papers.reserves, papers.reserves.years
    year = _add_year_shown(papers)
    states = list(years.possible_years)
    for number, state in enumerate(states if len(states) <= _MOST_STATES else [years.today]):
        given = "" if years.has_one_state else f", if {state.status.words}"
        for method, by_state in reserves.by_method.items():
            name = f"{method}_reserve" + (f"_{number + 1}" if number else "")
            reserve = entry(by_state[state].over(reserves.grid.rows), year + 1, "none in force")
            label = f"{METHOD_NAMES[method]} reserve{given}"
            note = "From the sheet Reserves"
            if has_two_bases(papers) and method != GROSS:
                note += ". Its premiums are technical, but it is valued on the rates above"
            form.add(ANSWERS, name, label, reserve, Look.MONEY, note)
    if has_two_bases(papers):
        form.say(ANSWERS, Remark("Which reserves these are", TWO_BASES))
        reserves.grid.note(TWO_BASES)


def _add_year_shown(papers: Papers) -> Cell:
    reserves, steps = papers.reserves, papers.flows.steps
    last = min(reserves.today(method).last_filled_row for method in papers.recipes)
    shown = 0
    if papers.flows.cover.is_as_at_issue:  # whose reserve today is 0, whatever its inputs
        shown = _LATER_YEAR if last > _LATER_YEAR else last // 2
    label, note = "Years from today, for the reserves below", f"A whole number from 0 to {last}"
    allowed = Allowed(least=0, most=last, is_whole=True)
    year = papers.inputs.figure(ANSWERS, "year_shown", label, shown, Look.TIME, note, allowed)
    if steps.today:
        label, months = "Months since issue, at that time", 12 * year + steps.today
        papers.inputs.form.add(ANSWERS, "months_shown", label, months, Look.TIME)
    return year


def _add_checks(papers: Papers) -> None:
    add = partial(papers.inputs.form.add, CHECKS)
    gap = _largest(papers.reserves.gaps_from_engine.values())
    note = "It is 0 until an input is changed, as cirsim's figures then stay as they were"
    if not papers.reserves.years.has_one_state:
        note += ". cirsim gives only today's state"
    add("gap_from_cirsim", "Largest gap from cirsim's own reserves", gap, Look.MONEY, note)
    gap, note = _largest(papers.gaps_from_fackler), "It should stay 0 when an input is changed"
    add("gap_from_fackler", "Largest gap from Fackler's recursion", gap, Look.MONEY, note)


def _largest(gaps: Iterable[Column]) -> Formula:
    ranges = [column.over(column.grid.rows) for column in gaps]
    return greatest(greatest(*ranges), -least(*ranges))
