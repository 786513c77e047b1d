"""A Parquet file's columns, each decoded by itself, so that one which is not used fails no run.

A column that cannot be had as plain cells is filled with UNDECODED. Its user then refuses it.
"""

import datetime as dt
import json
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from cirsim.files.numbers import LARGEST_EXACT, UNDECODED

TEXT = (pa.string(), pa.binary(), pa.large_string(), pa.large_binary())
# Systems write the first or last day that they can hold for "never". These suit any time zone.
_FIRST_DAY, _LAST_DAY = dt.datetime(1, 1, 2), dt.datetime(9999, 12, 31)


def is_plain(field: pa.Field) -> bool:
    """Return whether a column holds one value in a cell, and not a list, a record or a document."""
    if isinstance(field.type, pa.BaseExtensionType):
        return not (pa.types.is_nested(field.type.storage_type) or field.type.storage_type in TEXT)
    return not pa.types.is_nested(field.type)


def read_columns(file: pq.ParquetFile) -> pa.Table:
    """Return the file's columns, ready for `as_frame`."""
    schema, columns, retyped = file.schema_arrow, [], set()
    of_pandas = schema.pandas_metadata
    for place, field in enumerate(schema):
        column = _decoded(file, place, field, of_pandas) if is_plain(field) else None
        if column is None:
            places = np.zeros(file.metadata.num_rows, np.int8)
            column = pa.DictionaryArray.from_arrays(places, [UNDECODED])
        if column.type != field.type:
            retyped.add(field.name)
        columns.append(column)
    metadata = _metadata_for(set(schema.names), retyped, of_pandas)
    return pa.table(columns, names=schema.names, metadata=metadata)


def as_frame(table: pa.Table) -> pd.DataFrame:
    """Return the table for pandas. It cannot be used again."""
    return table.to_pandas(date_as_object=False, self_destruct=True, split_blocks=True)


def _decoded(
    file: pq.ParquetFile, place: int, field: pa.Field, of_pandas: dict[str, Any] | None
) -> pa.ChunkedArray | None:
    """Return a column, or None if it is damaged or pandas cannot show it."""
    try:
        column = file.reader.read_column(place)
        column.validate(full=True)
    except MemoryError:
        raise
    except (pa.ArrowException, OSError):
        return None
    column = _within_range(column)
    if pa.types.is_floating(field.type) or pa.types.is_integer(field.type):
        return column  # any number suits pandas, and scenarios may have thousands of such columns
    retyped = set() if column.type == field.type else {field.name}
    metadata = _metadata_for({field.name}, retyped, of_pandas)
    return column if _suits_pandas(field.name, column, metadata) else None


def _suits_pandas(name: str, column: pa.ChunkedArray, metadata: dict[str, str] | None) -> bool:
    """Try a few of a column's cells: its first, or of times the least and the greatest."""
    sample = column.slice(0, 1)
    if pa.types.is_temporal(column.type):
        ticks = column.cast(pa.int64() if column.type.bit_width == 64 else pa.int32())
        sample = pa.array(pc.min_max(ticks).values(), ticks.type).cast(column.type)
    try:
        trial = pa.table([sample], names=[name], metadata=metadata)
        str(as_frame(trial).to_numpy(object).tolist())
    except (pa.ArrowException, ArithmeticError, NotImplementedError, TypeError, ValueError):
        return False
    return True


def _within_range(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return a column in a form that pandas holds without loss."""
    kind = column.type
    if pa.types.is_integer(kind):  # a null would make floats of them, and round a long id
        ends = [end or 0 for end in pc.min_max(column).as_py().values()]
        return column.cast(pa.string()) if max(map(abs, ends)) > LARGEST_EXACT else column
    if pa.types.is_date(kind):
        return _within_range(column.cast(pa.timestamp("ms")))
    if pa.types.is_timestamp(kind) and kind.unit != "ns":
        first, last = (pa.scalar(day, kind).value for day in (_FIRST_DAY, _LAST_DAY))
        ticks = pc.max_element_wise(column.cast(pa.int64()), first, skip_nulls=False)
        return pc.min_element_wise(ticks, last, skip_nulls=False).cast(kind)
    return column


def _metadata_for(names: set[str], retyped: set[str], of_pandas: Any) -> dict[str, str] | None:
    """Return what pandas noted of a file that it wrote, such as its index, for these columns."""
    if not of_pandas:
        return None
    untyped = {"pandas_type": "object", "numpy_type": "object", "metadata": None}
    columns = [
        one | untyped if one["field_name"] in retyped else one
        for one in of_pandas["columns"]
        if one.get("field_name") in names
    ]
    index = [one for one in of_pandas["index_columns"] if isinstance(one, dict) or one in names]
    return {"pandas": json.dumps(of_pandas | {"columns": columns, "index_columns": index})}
