"""python -m benchmarks [speed] [scale] [accuracy] [soa] [--json FILE]

Run it with nothing else on the machine. Only ratios from one run mean anything.
"""

import argparse
import json
import platform
import warnings
from pathlib import Path

import cirsim
from benchmarks import accuracy, scale, soa_tables, speed
from cirsim.batch.record import versions
from cirsim.paths.source import thread_count

SUITES = {"speed": speed.run, "scale": scale.run, "accuracy": accuracy.run, "soa": soa_tables.run}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"of {', '.join(SUITES)}; by default all")
    parser.add_argument("--json", type=Path, help="also write the figures to this file")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(unknown)}")
    warnings.simplefilter("ignore", cirsim.CirsimWarning)

    from llvmlite.binding import get_host_cpu_name

    machine = {"cpu": get_host_cpu_name(), "cores": thread_count(None), "os": platform.system()}
    figures = {"machine": machine | versions()}
    print(", ".join(f"{name} {value}" for name, value in figures["machine"].items()))
    for name in arguments.suites or SUITES:
        print(f"\n== {name}", flush=True)
        figures[name] = SUITES[name]()
    if arguments.json:
        arguments.json.write_text(json.dumps(figures, indent=1))


main()
