"""A run file and an output folder of format version 1, which every release must open."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import cirsim

KEPT = Path(__file__).parent / "format_1"
TABLES = ("premiums", "reserves", "totals", "pathwise", "path_totals")


def test_the_folder_opens_whole(cli):
    shutil.copytree(KEPT / "out", "out")
    result = cirsim.read_run("out")
    assert [len(getattr(result, name)) for name in TABLES] == [2, 40, 12, 128, 64]
    assert result.info["format_version"] == 1 and result.info["fit"]["observations"] == 61
    cli("report out --excel")
    assert f"{result.premiums.net_premium[0]:,.0f}" in Path("out/report.html").read_text()


def test_the_run_file_gives_the_same_results(cli):
    cli(["run", str(KEPT / "run.toml"), "--no-report"])
    then, now = cirsim.read_run(KEPT / "out"), cirsim.read_run("cirsim-out")
    for name in TABLES:
        kept = getattr(then, name)
        pd.testing.assert_frame_equal(getattr(now, name)[kept.columns], kept, rtol=1e-3, atol=50)


def test_a_later_format_is_refused_by_name(tmp_path):
    (tmp_path / "run.json").write_text('{"format_version": 2}')
    with pytest.raises(cirsim.InputError, match="Upgrade cirsim"):
        cirsim.read_run(tmp_path)
