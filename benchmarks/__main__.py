"""python -m benchmarks [SUITE]... [--quick] [--avx2] [--json FILE]

Run it with nothing else on the machine. Only ratios from one run mean anything.
"""

import argparse
import json
import os
import platform
import sys
import warnings
from pathlib import Path

import cirsim
from benchmarks import (
    accuracy,
    booked,
    books,
    last_release,
    memory,
    questions,
    risk,
    scale,
    soa_tables,
    speed,
    two_factor,
    waits,
    working,
)
from cirsim.batch.record import versions
from cirsim.machine.threads import thread_count

SUITES = {
    "speed": speed.run,
    "two_factor": two_factor.run,
    "waits": waits.run,
    "last_release": last_release.run,
    "scale": scale.run,
    "books": books.run,
    "risk": risk.run,
    "booked": booked.run,
    "working": working.run,
    "memory": memory.run,
    "questions": questions.run,
    "accuracy": accuracy.run,
    "soa": soa_tables.run,
}
_AVX2 = {
    "NUMBA_CPU_NAME": "znver3",
    "NUMBA_CPU_FEATURES": "+64bit,+avx,+avx2,+bmi,+bmi2,+f16c,+fma,+lzcnt,+popcnt,+sse4.2",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"of {', '.join(SUITES)}; by default all")
    parser.add_argument("--json", type=Path, help="also write the figures to this file")
    parser.add_argument("--quick", action="store_true", help="the speed suite alone, in one round")
    parser.add_argument(
        "--avx2", action="store_true", help="hold Numba to AVX2, as on most laptops"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(unknown)}")
    if arguments.avx2 and not _AVX2.items() <= os.environ.items():
        os.execve(
            sys.executable, [sys.executable, "-m", "benchmarks", *sys.argv[1:]], os.environ | _AVX2
        )
    warnings.simplefilter("ignore", cirsim.CirsimWarning)

    from llvmlite.binding import get_host_cpu_name

    machine = {
        "cpu": get_host_cpu_name() + ", held to AVX2" * arguments.avx2,
        "cores": thread_count(None),
        "os": platform.system(),
    }
    figures = {"machine": machine | versions()}
    print(", ".join(f"{name} {value}" for name, value in figures["machine"].items()))
    for name in arguments.suites or (["speed"] if arguments.quick else SUITES):
        print(f"\n== {name}", flush=True)
        figures[name] = speed.run(arguments.quick) if name == "speed" else SUITES[name]()
    if arguments.json:
        arguments.json.write_text(json.dumps(figures, indent=1))


main()
