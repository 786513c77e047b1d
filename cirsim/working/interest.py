"""Discount factors: at one rate, from a model's closed form, or as a list of figures."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from cirsim.rates.cir import CIR
from cirsim.rates.model import ConstantRate, RateModel
from cirsim.rates.short_rate import ShortRate
from cirsim.rates.vasicek import Vasicek
from cirsim.working.cells.formula import Formula, exp, if_else, log, square_root
from cirsim.working.cells.sheets import TIME, Allowed, Cell, Column, Grid, Heading, Look, Role
from cirsim.working.inputs import INTEREST, Inputs

# Under these, the textbook formulas lose their digits.
_LEAST_SPEED, _LEAST_VOLATILITY = 0.001, 0.00002
_PRICES = "Today's price of 1"


class Interest(Protocol):
    @property
    def symbol(self) -> str:
        """How a column of its discount factors is headed."""

    def discount(self, time: Cell) -> Formula:
        """Return the discount factor at the time in this cell, which is in years from today."""


class OneRate(NamedTuple):
    rate: Cell
    symbol: str = "D(t) = v^t"

    def discount(self, time: Cell) -> Formula:
        return 1 / (1 + self.rate) ** time


class Listed(NamedTuple):
    """Interest whose discount factors are listed on a sheet, with `per_year` rows a year."""

    factors: Column
    per_year: int
    symbol: str = "D(t)"

    def discount(self, time: Cell) -> Formula:
        return self.factors[round(time.value * self.per_year)]


class _Parameters(NamedTuple):
    speed: Cell
    level: Cell
    volatility: Cell


class _Coefficients(NamedTuple):
    """A bond's price is exp(ln A(t) − B(t)·initial)."""

    log_a: Column
    b: Column


_B, _LOG_A = "Weight of the initial rate", "Log of the price, if the initial rate were 0"


def _add(time: Column, title: str, symbol: str, in_row: Callable[[int], Formula]) -> Column:
    return time.grid.add(Heading(_PRICES, title, symbol), map(in_row, time.grid.rows))


def _cir(inputs: Inputs, model: _Parameters, time: Column) -> _Coefficients:
    speed, level, volatility = model
    root = square_root(speed**2 + 2 * volatility**2)
    gamma = inputs.form.add(INTEREST, "cir_gamma", "γ", root, Look.FACTOR, "√(κ² + 2σ²)")
    decay = _add(time, "Decay", "e^(−γt)", lambda row: exp(-gamma * time[row]))
    symbol = "N = γ + κ + (γ − κ)·e^(−γt)"
    divisor = _add(
        time, "Divisor", symbol, lambda row: gamma + speed + (gamma - speed) * decay[row]
    )
    b = _add(time, _B, "B(t) = 2·(1 − e^(−γt))/N", lambda row: 2 * (1 - decay[row]) / divisor[row])

    def log_a(row: int) -> Formula:
        power = 2 * speed * level / volatility**2
        log_of_base = log(2 * gamma / divisor[row]) - (gamma - speed) * time[row] / 2
        with_no_volatility = level * (b[row] - time[row])
        return if_else(volatility < _LEAST_VOLATILITY, with_no_volatility, power * log_of_base)

    time.grid.about += (
        f" With a volatility under {_LEAST_VOLATILITY:.5f}, ln A(t) is its limit, θ·(B(t) − t)."
    )
    symbol = "ln A(t) = (2κθ/σ²)· [ln(2γ/N) − (γ − κ)·t/2]"
    return _Coefficients(_add(time, _LOG_A, symbol, log_a), b)


def _vasicek(inputs: Inputs, model: _Parameters, time: Column) -> _Coefficients:
    speed, level, volatility = model
    b = _add(time, _B, "B(t) = (1 − e^(−κt))/κ", lambda row: (1 - exp(-speed * time[row])) / speed)

    def log_a(row: int) -> Formula:
        long_yield = level - volatility**2 / (2 * speed**2)
        return long_yield * (b[row] - time[row]) - volatility**2 * b[row] ** 2 / (4 * speed)

    symbol = "ln A(t) = (θ − σ²/(2κ²))· (B − t) − σ²B²/(4κ)"
    return _Coefficients(_add(time, _LOG_A, symbol, log_a), b)


class _ClosedForm(NamedTuple):
    add_coefficients: Callable[[Inputs, _Parameters, Column], _Coefficients]
    equation: str  # it follows "In the model"


_CLOSED_FORMS = {
    CIR.name: _ClosedForm(_cir, "of Cox, Ingersoll and Ross (CIR): dr = κ·(θ − r) dt + σ·√r dW"),
    Vasicek.name: _ClosedForm(_vasicek, "of Vasicek: dr = κ·(θ − r) dt + σ dW"),
}


def has_closed_form(model: RateModel) -> bool:
    """Return whether its discount factors can be formulas of its own parameters."""
    if not isinstance(model, ShortRate) or model.name not in _CLOSED_FORMS:
        return False
    is_plain = model.discounting == "continuous" and not (model.curve or model.posterior)
    return is_plain and model.speed >= _LEAST_SPEED


def todays_prices(inputs: Inputs, model: RateModel, prices: np.ndarray, per_year: int) -> Interest:
    """Return a model's interest. `prices` are the engine's, for a model that has no formula."""
    if isinstance(model, ConstantRate):
        note = "The annual effective rate i. The discount factor of a year is v = 1/(1 + i)"
        return OneRate(inputs.figure(INTEREST, "rate", "Rate", model.rate, Look.PERCENT, note))
    if isinstance(model, ShortRate) and has_closed_form(model):
        return _in_closed_form(inputs, model, prices.size, per_year)
    about = "Today's price of 1 that is due at each time. These are inputs, from the run's rates."
    return as_inputs("Discount", about, _PRICES, prices, per_year)


def as_inputs(name: str, about: str, group: str, factors: np.ndarray, per_year: int) -> Listed:
    """Return these discount factors as the inputs of a new sheet."""
    grid, _ = _sheet_by_time(name, about, factors.size, per_year)
    heading = Heading(group, "Discount factor", "D(t)")
    return Listed(grid.add_numbers(heading, factors, Role.INPUT), per_year)


def _sheet_by_time(name: str, about: str, size: int, per_year: int) -> tuple[Grid, Column]:
    grid = Grid(name, about, size)
    in_years = Heading(TIME, "Years from today", "t", Look.TIME)
    if per_year == 1:
        return grid, grid.add_count(in_years, 0, step=1)
    months = grid.add_count(Heading(TIME, "Months from today", look=Look.TIME), 0, 12 // per_year)
    return grid, grid.add(in_years, (months[row] / 12 for row in grid.rows))


def _in_closed_form(inputs: Inputs, model: ShortRate, size: int, per_year: int) -> Listed:
    def parameter(
        name: str, label: str, look: Look, note: str, allowed: Allowed | None = None
    ) -> Cell:
        return inputs.figure(INTEREST, name, label, getattr(model, name), look, note, allowed)

    form, of_speed = _CLOSED_FORMS[model.name], f"Of the pull to the level. At least {_LEAST_SPEED}"
    parameters = _Parameters(
        parameter("speed", "Speed, κ", Look.FACTOR, of_speed, Allowed(least=_LEAST_SPEED)),
        parameter("level", "Level, θ", Look.PERCENT, "The short rate's mean in the long run"),
        parameter("volatility", "Volatility, σ", Look.FACTOR, f"In the model {form.equation}"),
    )
    initial = parameter("initial", "Initial rate, r(0)", Look.PERCENT, "The short rate today")

    about = (
        f"Today's price of 1 that is due at each time, by the {model.title} model's formula for a "
        "bond. This A(t) is the model's, and is not the value of the benefits."
    )
    grid, time = _sheet_by_time("Discount", about, size, per_year)
    log_a, b = form.add_coefficients(inputs, parameters, time)
    exponents = [log_a[row] - b[row] * initial for row in grid.rows]
    if model.spread:
        spread = parameter("spread", "Spread", Look.PERCENT, "It is added to the short rate")
        exponents = [exponents[row] - spread * time[row] for row in grid.rows]
    heading = Heading(_PRICES, "Discount factor", "D(t) = A(t)·e^(−B(t)·r(0))")
    return Listed(grid.add(heading, map(exp, exponents)), per_year)
