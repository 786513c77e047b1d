"""What people wait for: large books, distributions and the first run, beside release 2.

Both releases are installed afresh, and each runs in its own process. They do a job once to compile
it, and then take turns, with the order swapped at each turn. A figure is the median of the turns'
ratios, so a busy spell on the machine falls on both sides of a ratio.
"""

from functools import partial
from typing import Any

from benchmarks import jobs
from benchmarks.common import target
from benchmarks.releases import (
    RELEASE_2,
    THIS_CHECKOUT,
    Timer,
    compiled,
    in_turns,
    installed,
    median_ratio,
)

_TURNS, _QUICK_JOB_TURNS = 3, 21
_MOST_OVER_LOOPS = 1.5
# How many times faster than release 2 each should be.
_JOBS = {jobs.MONTHLY_BOOK: 6, jobs.WITH_OPTIONS: 3, jobs.MIXED: 2, jobs.WHOLE_RUN: 1.4}
_FIRST_COMMANDS = {"value --life male:45 --term 20 --rate 6%": 4, "run --out out": 2}


def run() -> dict[str, Any]:
    seconds, targets = {}, []
    with installed(THIS_CHECKOUT) as today, installed(RELEASE_2) as older:

        def beside_release_2(name: str, of_today: Timer, of_older: Timer, least: float) -> None:
            turns = _QUICK_JOB_TURNS if name == jobs.WHOLE_RUN else _TURNS
            taken = seconds[name] = in_turns({"today": of_today, "release 2": of_older}, turns)
            times_faster = median_ratio(taken["release 2"], taken["today"])
            targets.append(target(f"{name}: times faster than release 2", times_faster, least))

        timers = {
            "today": compiled(partial(today.seconds_for, jobs.SIMPLE_BOOK)),
            "loops": compiled(partial(today.seconds_for, jobs.PLAIN_LOOPS)),
            "release 2": compiled(partial(older.seconds_for, jobs.SIMPLE_BOOK)),
        }
        taken = seconds[jobs.SIMPLE_BOOK] = in_turns(timers, 2 * _TURNS + 1)
        name = f"{jobs.SIMPLE_BOOK}: time over the plain loops'"
        targets += [
            target(name, median_ratio(taken["today"], taken["loops"]), most=_MOST_OVER_LOOPS),
            target("  the same for release 2", median_ratio(taken["release 2"], taken["loops"])),
        ]
        for job, least in _JOBS.items():
            of_today = compiled(partial(today.seconds_for, job))
            beside_release_2(job, of_today, compiled(partial(older.seconds_for, job)), least)
        for command, least in _FIRST_COMMANDS.items():
            of_today = partial(today.seconds_for_first, command)
            of_older = partial(older.seconds_for_first, command)
            beside_release_2(f"the first cirsim {command}", of_today, of_older, least)
    return {"seconds": seconds, "targets": targets}
