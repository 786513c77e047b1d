"""A working's workbook, beside `cirsim value` for the same policy."""

import tempfile
from pathlib import Path
from typing import Any

from benchmarks.commands import command

_MOST_TIMES = 5
_MONTHLY = (
    "--life male:45 --life female:43 --life male:20 --product whole_life --premium-frequency 12 "
    "--death-timing end_of_month"
)
_GROSS = (
    "--method new_jersey --method gpv --technical-rate 5% --maintenance-amount 240000 "
    "--inflation 3% --commission 0.4,0.1,0.03 --lapse-rates 0.15,0.1,0.05 --surrender-value 0,0.8,1"
)
_CASES = {
    "Joint life": _MONTHLY,
    "Last survivor": f"{_MONTHLY} --status last_survivor",
    "Joint life, with expenses and lapses": f"{_MONTHLY} {_GROSS}",
    "Last survivor, with expenses and lapses": f"{_MONTHLY} --status last_survivor {_GROSS}",
}
# At a constant rate `value` has no paths to draw, so it is harder to match.
_CASES |= {f"{name}, at 6%": f"{flags} --rate 6%" for name, flags in _CASES.items()}


def run() -> dict[str, Any]:
    figures = {}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "working.xlsx"
        for name, flags in _CASES.items():
            lines = {
                "value": ["value", *flags.split()],
                "explain": ["explain", *flags.split(), "--out", str(file), "--overwrite"],
            }
            for line in lines.values():
                command(*line, repeats=1)  # so that no compiling is timed
            seconds = {kind: command(*line, repeats=3)["seconds"] for kind, line in lines.items()}
            figures[name] = seconds | {"megabytes": file.stat().st_size / 1e6}
    print(f"\nMonthly whole life on three lives. The target is under {_MOST_TIMES} times.")
    for name, of_case in figures.items():
        print(
            f"{name}: value {of_case['value']:.1f} s, explain {of_case['explain']:.1f} s, "
            f"{of_case['explain'] / of_case['value']:.1f} times; {of_case['megabytes']:.1f} MB"
        )
    return figures
