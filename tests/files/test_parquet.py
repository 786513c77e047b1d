"""Parquet as databases and data lakes write it."""

import shutil
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import SAMPLES, at_rate

from cirsim import CirsimWarning, InputError, load_rates

TODAY = "2025-12-31"


def test_parts_with_no_extension(tmp_path):
    folder = shutil.copytree(SAMPLES / "parts", tmp_path / "parts")
    (folder / "_SUCCESS").touch()
    result = at_rate(0.05, folder, date=TODAY)
    assert sorted(result.premiums.policy_id) == ["A1", "A2"] and not result.warnings
    (folder / "part-1.csv").write_text("id\nA3")
    with pytest.warns(CirsimWarning, match="left out what is not Parquet: 'part-1.csv'"):
        at_rate(0.05, folder, date=TODAY)


@pytest.mark.parametrize(
    ("log", "kind"),
    [
        ("_delta_log/0.json", "Delta"),
        ("metadata/v1.metadata.json", "Iceberg"),
        (".hoodie/hoodie.properties", "Hudi"),
    ],
)
def test_tables_that_keep_superseded_files(tmp_path, log, kind):
    shutil.copytree(SAMPLES / "parts", tmp_path / "book/year=2025")
    (tmp_path / "book" / log).parent.mkdir()
    (tmp_path / "book" / log).touch()
    for folder in (tmp_path, tmp_path / "book", tmp_path / "book/year=2025"):
        with pytest.raises(InputError, match=f"{kind} table"):
            at_rate(0.05, folder, date=TODAY)


def test_times_in_a_zone_are_noted(write):
    info = at_rate(0.05, SAMPLES / "utc_timestamps.parquet", date=TODAY).info
    assert [row["months"] for row in info["first_policies"]] == [79, 23]
    assert "'issue_date' has times in the zone UTC" in str(info["files"]["policies"]["notes"])
    history = load_rates(
        write("r.csv", "date,rate\n2020-01-30T17:00:00Z,5\n2020-02-27T17:00:00Z,6")
    )
    assert "zone UTC" in str(history.attrs["notes"])


def test_decimal_ids_and_codes_keep_their_digits(tmp_path):
    ids = ["11", "100", "12.5", "1234567890123456789012345678"]
    numbers = pa.array(map(Decimal, ids), pa.decimal128(38, 10))
    others = {"sex": ["m"] * 4, "age": [40] * 4, "term": [5] * 4, "sum_assured": [1] * 4}
    pq.write_table(pa.table({"id": numbers, "group": numbers} | others), tmp_path / "b.parquet")
    values = at_rate(0.05, tmp_path / "b.parquet").policy_values
    assert values.policy_id.tolist() == values.group.tolist() == ids
