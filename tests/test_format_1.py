"""Run files and output folders as each release wrote them, which every later one must open.

All are format version 1: releases 1.1 and 1.2 only added tables, columns and keys.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from corrections import OF_FOLDERS, blanked, without_part_months

import cirsim

LARGEST_SUM = 250_000_000
FIRST = {"premiums": 2, "reserves": 40, "totals": 12, "pathwise": 128, "path_totals": 64}
ROWS = {
    "format_1": FIRST,
    "format_1_1": FIRST
    | {"reserves": 16, "totals": 8, "policy_values": 2, "cashflows": 81, "options": 9},
    "format_1_2": {"premiums": 4, "reserves": 30, "totals": 10, "pathwise": 256, "path_totals": 64}
    | {"policy_values": 4, "cashflows": 90, "profit": 23, "profit_summary": 5, "path_profits": 320},
}


@pytest.mark.parametrize("kept", ROWS)
def test_the_folder_opens_whole(cli, kept):
    shutil.copytree(Path(__file__).parent / kept / "out", "out")
    result = cirsim.read_run("out")
    assert {name: len(getattr(result, name)) for name in ROWS[kept]} == ROWS[kept]
    assert result.info["format_version"] == 1 and result.info["fit"]["observations"] in (61, 118)
    cli("report out --excel")
    assert f"{result.premiums.net_premium[0]:,.0f}" in Path("out/report.html").read_text()


@pytest.mark.parametrize("kept", ROWS)
def test_the_run_file_gives_the_same_results(cli, kept):
    folder = Path(__file__).parent / kept
    with without_part_months():
        cli(["run", str(folder / "run.toml"), "--no-report"])
    then, now = cirsim.read_run(folder / "out"), cirsim.read_run("cirsim-out")
    for name in ROWS[kept]:
        table = getattr(then, name)
        close = {"rtol": 1e-3, "atol": 50} if "q50" in "".join(table) else {"rtol": 1e-6}
        if name in ("pathwise", "path_totals", "path_profits", "policy_values"):
            # Draws are in single precision, and round differently without fused multiply-add.
            close["atol"] = 1e-8 * LARGEST_SUM
        assert_same_unless_corrected(getattr(now, name), table, name, kept, **close)


@pytest.mark.parametrize("kept", ["format_1_1", "format_1_2"])
def test_part_months_move_no_premium_and_no_policys_later_reserve(tmp_path, kept):
    folder = Path(__file__).parent / kept
    then = cirsim.read_run(folder / "out")
    now = cirsim.run(folder / "run.toml", out=tmp_path / "out", report=False)
    close = {"rtol": 1e-3, "atol": 50}
    assert_same_unless_corrected(now.premiums, then.premiums, "premiums", kept, **close)
    later = (result.reserves.query("year > 0") for result in (now, then))
    assert_same_unless_corrected(*later, "reserves", kept, **close)


def assert_same_unless_corrected(now, then, name, kept, **close):
    corrections = OF_FOLDERS.get(kept, [])
    now, then = (blanked(table[then.columns], name, corrections) for table in (now, then))
    pd.testing.assert_frame_equal(now, then, **close)


def test_the_two_run_files_give_the_same_movement():
    folder = Path(__file__).parent / "format_1_2"
    with without_part_months():
        now = cirsim.movement(folder / "run.toml", folder / "march.toml")
    then = pd.read_parquet(folder / "movement/movement.parquet")
    assert (then.query("group.isna()").amount != 0).all()
    close = {"rtol": 1e-6, "atol": 1e-8 * LARGEST_SUM}
    assert_same_unless_corrected(now, then, "movement", "format_1_2", **close)


def test_a_later_format_is_refused_by_name(tmp_path):
    (tmp_path / "run.json").write_text('{"format_version": 2}')
    with pytest.raises(cirsim.InputError, match="Upgrade cirsim"):
        cirsim.read_run(tmp_path)


@pytest.mark.parametrize("kept", ROWS)
def test_a_resume_names_the_release_and_leaves_its_folder_whole(cli, kept):
    shutil.copytree(Path(__file__).parent / kept, "kept")
    release = cirsim.read_run("kept/out").info["versions"]["cirsim"]
    assert (
        f"from cirsim {release}" in cli("run kept/run.toml --out kept/out --resume", status=2).err
    )
    assert len(cirsim.read_run("kept/out").reserves) == ROWS[kept]["reserves"]
