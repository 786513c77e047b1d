"""A job's booked reserve, on its own prices."""

import numpy as np

from cirsim.batch.job import Job
from cirsim.booked.margins import Valuation
from cirsim.booked.request import Booked
from cirsim.booked.reserve import Booking


def booking_of(job: Job, asked: Booked, best_estimate: np.ndarray) -> Booking:
    job.require_premiums(best_estimate, "best estimate to book")
    valuation = Valuation(
        job.portfolio, job.outlook, job.fixed_pricing, job.discount_on, job.thread_count
    )
    return Booking.of(asked, valuation, best_estimate)
