"""Each job beside the last release, to see that what has been added since has not slowed it."""

from functools import partial
from typing import Any

from benchmarks import jobs
from benchmarks.common import target
from benchmarks.releases import (
    RELEASE_3,
    THIS_CHECKOUT,
    compiled,
    in_turns,
    installed,
    median_ratio,
)

_TURNS = 7
_MOST_SLOWER = 1.15


def run() -> dict[str, Any]:
    seconds, targets = {}, []
    with installed(THIS_CHECKOUT) as today, installed(RELEASE_3) as older:
        for job in jobs.JOBS:
            if job == jobs.PLAIN_LOOPS:  # which is not cirsim's
                continue
            timers = {
                "today": compiled(partial(today.seconds_for, job)),
                "release 3": compiled(partial(older.seconds_for, job)),
            }
            taken = seconds[job] = in_turns(timers, _TURNS)
            ratio = median_ratio(taken["today"], taken["release 3"])
            targets.append(target(f"{job}: time over release 3's", ratio, most=_MOST_SLOWER))
    return {"seconds": seconds, "targets": targets}
