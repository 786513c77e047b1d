"""A job's booked reserve, on its own prices."""

import numpy as np

from cirsim.batch.job import Job
from cirsim.booked.margins import Valuation
from cirsim.booked.request import Booked
from cirsim.booked.reserve import Booking
from cirsim.errors import InputError


def booking_of(job: Job, asked: Booked, best_estimate: np.ndarray) -> Booking:
    if (has_none := np.isnan(best_estimate)).any():
        _, name = job.book.example(has_none)
        raise InputError(
            f"Policy '{name}' has no gross premium, so it has no best estimate to book. Give its "
            "contractual premium."
        )
    valuation = Valuation(
        job.portfolio, job.outlook, job.fixed_pricing, job.discount_on, job.thread_count
    )
    return Booking.of(asked, valuation, best_estimate)
