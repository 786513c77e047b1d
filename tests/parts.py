"""For tests of the core's parts: small books, and products that exist only in a test."""

import contextlib
from unittest import mock

import numba
import numpy as np

import cirsim
from cirsim.cashflows.assumptions import Assumptions
from cirsim.cashflows.kernels.projection import Workspace, fill_chances, projected_flows
from cirsim.cashflows.projector import Portfolio, View
from cirsim.machine.jit import inner
from cirsim.policies.extract.named_products import built_in_spellings
from cirsim.policies.terms.book import read_book
from cirsim.products.catalogue import PRODUCTS


def portfolio_of(policies, mortality=None, **assumptions):
    book = read_book(policies, mortality or cirsim.load_mortality())
    return Portfolio(book, Assumptions(**assumptions))


@contextlib.contextmanager
def with_products(**products):
    """Add products to the catalogue for a while."""
    built_in_spellings.cache_clear()
    try:
        with mock.patch.dict(PRODUCTS, products):
            yield
    finally:
        built_in_spellings.cache_clear()


@inner
def _add_flows(inputs, work, out):
    cover = inputs.covers[0]
    fill_chances(inputs, cover, cover.first, work, False)
    for payment in inputs.payments[cover.plan]:
        flows = projected_flows(inputs, cover, payment, cover.first, work)
        for k in range(flows.amounts.size):
            out[payment.leg, flows.when[k].date] += flows.amounts[k]


@numba.njit
def _project(inputs, work, out):
    _add_flows(inputs, work, out)


def legs_by_date(portfolio, *cash_flows, view=View.TODAY):
    """The first policy's expected flows for an amount of 1, by leg and then by date."""
    projector = portfolio.projector(view, cash_flows)
    inputs = next(projector.batches(projector.cover_of[:1], portfolio.book.steps_per_year)).inputs
    flows = np.zeros((len(projector.legs), inputs.timetable.when.shape[-1]))
    _project(inputs, Workspace.of(inputs), flows)
    return {
        leg: np.trim_zeros(dated, "b") for leg, dated in zip(projector.legs, flows, strict=True)
    }
