"""A column that is not used cannot fail a run. One that is used is read whole, or refused."""

import datetime as dt

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
from helpers import at_rate

from cirsim import CirsimWarning, InputError, load_curve, load_rates
from cirsim.files.numbers import UNDECODED
from cirsim.files.parquet import read_parquet

BOOK = {"sex": ["m", "f"], "age": [40, 41], "term": [20, 20], "sum_assured": [1000, 2000]}
NEVER = dt.datetime(9999, 12, 31, 23, 59, 59)
NOT_PLAIN = {
    "list": pa.array([["a", "b"], ["a"]]),
    "record": pa.array([{"a": "x"}, {"a": "x"}]),
    "map": pa.array([[("a", "x")], []], pa.map_(pa.string(), pa.string())),
    "broken text": pa.array([b"\xff", b"a"]).view(pa.string()),
}
PLAIN = {
    pa.bool_(): True,
    pa.uint64(): 2**64 - 1,
    pa.float32(): 0.5,
    pa.decimal128(38, 10): 1,
    pa.binary(2): b"ab",
    pa.large_string(): "a",
    pa.date32(): NEVER.date(),
    pa.time32("s"): NEVER.time(),
    pa.duration("ms"): 1,
    pa.timestamp("ns", "UTC"): 0,
    **{pa.timestamp("ms", zone): NEVER for zone in (None, "UTC", "Asia/Jakarta", "-05:00")},
}
FAR = {
    "past 9999 in its zone": pa.array([NEVER] * 2).cast(pa.timestamp("us", "Asia/Jakarta")),
    "infinite time": pa.array([2**63 - 1, -(2**63) + 1], pa.timestamp("us")),
    "infinite date": pa.array([2**31 - 1, 0], pa.date32()),
    "long duration": pa.array([2**62, 0], pa.duration("s")),
    "nanoseconds": pa.array([1, 2], pa.time64("ns")),
}


def premiums(book, **options):
    return at_rate(0.06, book, **options).premiums.net_premium.tolist()


@pytest.fixture
def parquet(tmp_path):
    def save(columns, **options):
        pq.write_table(pa.table(columns), tmp_path / "book.parquet", **options)
        return tmp_path / "book.parquet"

    return save


@pytest.mark.parametrize("kind", NOT_PLAIN | FAR)
def test_any_other_column_of_parquet(parquet, kind):
    file = parquet({"other": (NOT_PLAIN | FAR)[kind]} | BOOK)
    assert premiums(file) == premiums(pd.DataFrame(BOOK))


@pytest.mark.parametrize("kind", NOT_PLAIN)
def test_such_a_column_is_refused_if_it_is_used(parquet, kind):
    with pytest.raises(InputError, match="the column 'group' is damaged, or holds something other"):
        premiums(parquet(BOOK | {"group": NOT_PLAIN[kind]}))


@pytest.mark.parametrize("kind", PLAIN, ids=str)
def test_a_plain_column_is_decoded(parquet, kind):
    file = parquet({"column": pa.array([PLAIN[kind], None], kind)})
    first, blank = read_parquet("", file.read_bytes(), most_rows=2)["column"]
    assert str(first) != UNDECODED and pd.isna(blank)


def test_a_column_whose_pages_are_damaged(parquet):
    file = parquet(BOOK | {"other": [1.5, 2.5]}, use_dictionary=False)
    start = pq.read_metadata(file).row_group(0).column(len(BOOK)).data_page_offset
    content = file.read_bytes()
    file.write_bytes(content[:start] + b"\xff" * 8 + content[start + 8 :])
    assert premiums(file) == premiums(pd.DataFrame(BOOK))


def test_json_from_duckdb(tmp_path):
    row = "'m' sex, 40 age, 20 term, 1000 sum_assured, '{\"a\": 1}'::json other"
    duckdb.sql(f"copy (select {row} from range(300)) to '{tmp_path / 'book.parquet'}'")
    assert premiums(tmp_path / "book.parquet")[0] == premiums(pd.DataFrame(BOOK))[0]


def test_what_pandas_wrote_keeps_its_index(tmp_path):
    riders = pd.array([["a"], []], pd.ArrowDtype(pa.list_(pa.string())))
    book = pd.DataFrame(BOOK | {"riders": riders}, pd.Index(["x", "y"], name="id"))
    book.to_parquet(tmp_path / "book.parquet")
    assert at_rate(0.06, tmp_path / "book.parquet").premiums.policy_id.tolist() == ["x", "y"]
    months = pd.period_range("2020-01", periods=3, freq="M", name="date")
    pd.DataFrame({"rate": [5, 5.5, 6]}, months).to_parquet(tmp_path / "rates.parquet")
    assert str(load_rates(tmp_path / "rates.parquet").index[-1]).startswith("2020-03")
    by_date = pd.DataFrame([[0.05, 0.06]], [dt.date(2024, 1, 2)], columns=[1, 2])
    by_date.to_parquet(tmp_path / "curves.parquet")
    assert load_curve(tmp_path / "curves.parquet").rates == (0.05, 0.06)


@pytest.mark.parametrize("number", [3.2e15, -3.2e15, -3.2e18])
@pytest.mark.parametrize("shown_as", [14, 46, "[h]:mm", "yyyy-mm-dd"])
def test_a_number_too_large_for_its_format_of_time(tmp_path, capfd, number, shown_as):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        for place, (header, cells) in enumerate((BOOK | {"other": []}).items()):
            sheet.write_column(0, place, [header, *cells])
        sheet.write(1, len(BOOK), number, book.add_format({"num_format": shown_as}))
    assert premiums(tmp_path / "book.xlsx") == premiums(pd.DataFrame(BOOK))
    assert not capfd.readouterr().err


def test_long_ids_keep_their_digits_beside_a_null(parquet):
    ids = [9202500000000001, 9202500000000013, None]
    three = {name: [*cells, cells[0]] for name, cells in BOOK.items()}
    file = parquet(three | {"id": ids, "state": ["active", "active", "lapsed"]})
    assert at_rate(0.06, file).premiums.policy_id.tolist() == list(map(str, ids[:2]))
    with pytest.warns(CirsimWarning, match="an id too long for a number"):
        at_rate(0.06, pd.read_parquet(file))


@pytest.mark.parametrize("zone", [None, "Asia/Jakarta"])
@pytest.mark.parametrize("as_int96", [False, True])
def test_whole_life_to_the_last_day_of_9999(parquet, zone, as_int96):
    dates = {"issue_date": dt.datetime(2020, 1, 1), "maturity_date": NEVER}
    dates = {
        name: pa.array([day] * 2).cast(pa.timestamp("us", zone)) for name, day in dates.items()
    }
    book = BOOK | {"product": ["whole_life"] * 2, "term": pa.nulls(2, pa.int8())}
    file = parquet(book | dates, use_deprecated_int96_timestamps=as_int96)
    assert premiums(file, date="2025-12-31") == premiums(pa.table(book).to_pandas())
