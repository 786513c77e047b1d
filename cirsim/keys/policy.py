"""A policy, as users write one in Python. It is checked when it is valued."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cirsim.mortality.table import MortalityTable


class Unstated:
    """Marks a field's own default, so that `defaults` can tell it from the same value stated."""


class _UnstatedNumber(int, Unstated):
    pass


class _UnstatedText(str, Unstated):
    pass


@dataclass(frozen=True, kw_only=True)
class Life:
    """One insured life.

    Args:
        age: The age at issue.
        sex: "male" or "female". A table for both sexes needs none.
        alive: False if the life has died by the valuation date.
        table: Replaces the run's mortality table for this life.
        birth_date: In place of `age`.
        extra_mortality: Its rating: 0.5 multiplies its q by 1.5, up to 1.
    """

    age: int | None = None
    sex: str | None = None
    alive: bool = True
    table: str | MortalityTable | None = None
    birth_date: str | dt.date | None = None
    extra_mortality: float | None = None


@dataclass(frozen=True, kw_only=True)
class Policy:
    """One row of a policy table.

    Args:
        lives: One to six.
        id: Default "policy-1" and so on.
        product: "endowment" (the default), "term", "pure_endowment", "whole_life", "annuity" or
            "survivor_pension"; or the name of one of `products`.
        status: "joint" (the default), "last_survivor", or k for at least k alive.
        term: Years. For an annuity, of payment: by default for life.
        sum_assured: For all but an annuity.
        death_timing: "end_of_year" (the default), "end_of_month" or "immediate".
        premium_term: Years; 1 is a single premium. Default: the term, or an annuity's deferral.
        premium_status: Premiums are paid while it holds. Default: the status.
        premium_frequency: 1 (the default), 2, 4 or 12 a year.
        annuity_amount: A year's total.
        annuity_timing: "due" (the default) or "immediate".
        annuity_frequency: 1 (the default), 2, 4 or 12 a year.
        deferral: Years before an annuity starts. Default 0.
        count: Its weight in the totals. Default 1.
        duration: Whole years from issue to the valuation date. Default 0.
        premium: The contract's premium for a year.
        instalment: The same for one payment.
        issue_date: In place of `duration`. It needs a valuation date.
        duration_months: In place of `duration`; negative for a policy not yet issued.
        technical_rate: The annual effective rate at which the contract was priced.
        group: A label, for assumptions and for sums.
        term_months: In place of `term`.
        death_benefit: Shares of the sum assured by policy year; the last carries on. Default [1].
        loan_rate: In its place: a death pays the balance of a loan at this yearly rate.
        survival_benefits: Shares of the sum assured, paid at anniversaries: `{6: 0.1, 12: 0.2}`.
        maturity_benefit: The share paid at the term. Default 1, or 0 for term cover.
        escalation: The yearly growth of the benefits.
        refund_on_death: The share of the premiums paid that a death gets back.
        refund_at_maturity: The same, at the term.
        guarantee_years: An annuity that has started is paid for so long, whoever is alive.
        reversion: The share of an annuity that is paid while only the second life is alive.
        cash_values: Shares of the sum assured that a lapse pays at the end of each policy year,
            on top of any survival benefit that is due then.
        state: "in_force" (the default), "paid_up", or "ended", which is left out.
        currency: A label. A book must have only one.
        maturity_date: In place of `term`. It needs an `issue_date`.
        end_age: In place of `term`: the first life's age when the policy ends.
        premium_end_age: In place of `premium_term`, likewise.
        technical_table: The mortality table on which the contract was priced.
    """

    lives: Sequence[Life]
    id: str | None = None
    product: str = _UnstatedText("endowment")
    status: str | int = _UnstatedText("joint")
    term: int | None = None
    sum_assured: float | None = None
    death_timing: str | None = None
    premium_term: int | None = None
    premium_status: str | int | None = None
    premium_frequency: int = _UnstatedNumber(1)
    annuity_amount: float | None = None
    annuity_timing: str | None = None
    annuity_frequency: int | None = None
    deferral: int | None = None
    count: float = _UnstatedNumber(1)
    duration: int = _UnstatedNumber(0)
    premium: float | None = None
    instalment: float | None = None
    issue_date: str | dt.date | None = None
    duration_months: int | None = None
    technical_rate: float | None = None
    group: str | None = None
    term_months: int | None = None
    death_benefit: Sequence[float] | None = None
    loan_rate: float | None = None
    survival_benefits: Mapping[int, float] | None = None
    maturity_benefit: float | None = None
    escalation: float | None = None
    refund_on_death: float | None = None
    refund_at_maturity: float | None = None
    guarantee_years: int | None = None
    reversion: float | None = None
    cash_values: Sequence[float] | None = None
    state: str | None = None
    currency: str | None = None
    maturity_date: str | dt.date | None = None
    end_age: int | None = None
    premium_end_age: int | None = None
    technical_table: str | MortalityTable | None = None
