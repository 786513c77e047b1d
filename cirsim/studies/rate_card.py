"""Premiums over a grid of entry ages and terms."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cirsim.batch.job import Job
from cirsim.cashflows.cautions import cautions
from cirsim.errors import warn
from cirsim.keys.policy import Policy
from cirsim.valuation.profit.target_premium import premiums_for_target
from cirsim.valuation.today.premium_table import premium_table, unsolved_warnings


def rate_card(
    model: Policy,
    ages: Sequence[int],
    terms: Sequence[int | None],
    make_job: Callable[[list[Policy]], Job],
) -> tuple[pd.DataFrame, Job]:
    """Return the card and its job. `model`'s ages are its lives' gaps from the card's age."""
    grid = [(age, term) for age in ages for term in terms]
    job = make_job(
        [
            replace(
                model,
                id=f"age {age}" if term is None else f"age {age}, term {term}",
                lives=[replace(life, age=age + (life.age or 0)) for life in model.lives],
                term=term,
            )
            for age, term in grid
        ]
    )
    threads = job.thread_count
    table = premium_table(job.pricing, threads)
    for caution in cautions(job.portfolio, whole_life=False) + unsolved_warnings(job.book, table):
        warn(*caution)
    columns = ["single_premium", "annuity_due", "net_premium", "gross_premium"]
    if job.book.contracts.has_technical_rate.any():
        columns += ["technical_net_premium", "technical_gross_premium"]
    premiums = pd.DataFrame(table)[columns]
    if job.assumptions.profit:
        every_cell = np.arange(len(grid))
        premiums["premium_for_target"] = premiums_for_target(
            job.pricing, every_cell, job.source, threads
        )
    has_dependence = any(experience.dependence for experience in job.assumptions.experiences)
    of_lives = job.assumes()[:1] if has_dependence else []
    if said := of_lives + job.rates.assumes():
        premiums["assumes"] = " ".join(said)  # the card may travel without its run file
    # A term may come from a named product, or be given in months.
    cells = [(age, job.book.row(place)["term"]) for place, (age, _) in enumerate(grid)]
    return pd.concat([pd.DataFrame(cells, columns=["age", "term"]), premiums], axis=1), job
