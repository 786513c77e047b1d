"""What a workbook says in words, apart from the headings of its columns."""

from cirsim.cashflows.projector import View
from cirsim.working.cells.sheets import Form
from cirsim.working.inputs import ASSUMPTIONS, INTEREST, POLICY
from cirsim.working.request import Request

ANSWERS, CHECKS, SHEETS, LIMITS = "Answers", "Checks", "The sheets", "What to bear in mind"

_ABOUT_INPUTS = (
    "One policy's premiums and reserves, worked out in formulas. Blue figures on yellow are "
    "inputs: change one, and the answers move. Grey italics are cirsim's own figures, which do not "
    "move. Every other figure is a formula. The name beside a figure is what formulas call it."
)
ABOUT_LIVES = (
    "The chance that each life, and each set of lives, is still alive t years from today. Each tp "
    "is the one above, times that row's p."
)
ABOUT_CASH_FLOWS = (
    "Each payment, times its chance, times its discount factor. A row is the step from its own "
    "time to the next row's. Premiums are for 1 a year; the sheet Premiums finds their size."
)
ABOUT_PREMIUMS = (
    "What the benefits and the premiums are worth at issue, and the premiums that follow. "
    "ä(a, b) is the value of premiums of 1 a year, from a years after issue until b."
)
WHY_CONDITIONAL_DIFFERS = (
    "The conditional mean is what will have to be held at year t, on average over the paths of "
    "rates, as cirsim's conditional basis gives it. It differs because it gives each path "
    "the same weight, where today's prices give more to the paths with low rates."
)
COPULA_DIFFERS = (
    "Under a copula, cirsim works out a survivor's surrender value afresh for each year's reserve, "
    "and this working keeps today's. So its gross premium reserves after year 0 differ a little."
)

_VIEWS = {
    View.AT_ISSUE: ("At issue", "The policy as on its day of issue, with every life alive"),
    View.WHOLE_LIFE: ("Whole life", "Whole life cover on the same lives, from issue"),
    View.YEAR_OLDER: ("Whole life a year on", "Whole life cover on the same lives, a year older"),
}


def inputs_form() -> Form:
    sections = [POLICY, INTEREST, ASSUMPTIONS, ANSWERS, CHECKS, SHEETS, LIMITS]
    return Form("Inputs", _ABOUT_INPUTS, sections)


def sheet_of(view: View, label: str, basis: str) -> tuple[str, str]:
    """Return the name of a view's sheet, and what it says of itself."""
    name, what = _VIEWS[view]
    about = f"{what}, {basis}. It is laid out as Lives and Cash flows are, and serves Premiums."
    return (f"{name}, {label}" if label else name), about


def two_blocks(own: str, held: str) -> str:
    return f" The first premiums are {own}, as for a new policy. The reserves use those {held}."


def reserves_are(request: Request) -> str:
    if request.path is None:
        return "on today's prices"
    return f"along path {request.path}, on the {request.basis} basis"


def about_path(request: Request) -> str:
    return f"The discount factors along path {request.path} of the run. They are inputs."
