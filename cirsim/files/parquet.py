"""A Parquet file as a DataFrame, unless it would unpack to more than memory should hold."""

from pathlib import Path
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from cirsim.common import limits
from cirsim.common.money import readable_bytes
from cirsim.errors import InputError
from cirsim.files import text
from cirsim.files.parquet_columns import TEXT, as_frame, is_plain, read_columns
from cirsim.files.table import quoted

_NULL = "__HIVE_DEFAULT_PARTITION__"
_TABLE_LOGS = {
    "a Delta": "_delta_log",
    "an Iceberg": "metadata/*.metadata.json",
    "a Hudi": ".hoodie",
}


def read_parquet(name: str, content: bytes, most_rows: int) -> pd.DataFrame:
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        about, fields = file.metadata, file.schema_arrow
        limits.check_shape(name, about.num_rows, len(fields), most_rows)
        plain = {field.name for field in fields if is_plain(field)}
        places = [i for i in range(about.num_columns) if about.schema.column(i).path in plain]
        groups = map(about.row_group, range(about.num_row_groups))
        pieces = [(i, group.column(i)) for group in groups for i in places]
        size = sum(
            max(
                piece.total_uncompressed_size,
                piece.num_values * max(about.schema.column(i).length, 8),
            )
            for i, piece in pieces
        )
        _check_unpacked(name, size)
        # Repeated text is stored once, so its full size is known only from its dictionary.
        texts = [
            piece
            for _, piece in pieces
            if piece.physical_type == "BYTE_ARRAY" and piece.has_dictionary_page
        ]
        table = read_columns(
            pq.ParquetFile(
                pa.BufferReader(content),
                read_dictionary=list({piece.path_in_schema for piece in texts}),
                coerce_int96_timestamp_unit="us",  # nanoseconds would wrap round after 2262
            )
        )
        _check_unpacked(name, size + sum(map(_text_bytes, table.columns)))
        return as_frame(table)
    except MemoryError:  # Arrow's is one of its own exceptions too
        raise
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is a damaged Parquet file: {error}") from None


def read_folder(folder: Path, most_rows: int, doubts: list[str]) -> tuple[pd.DataFrame, str]:
    """Return a folder's Parquet files as one table, and their digest.

    Subfolders such as product=term are columns. Files that are not Parquet are named in `doubts`.
    """
    _refuse_versioned_table(folder)
    visible = [
        file
        for file in sorted(folder.rglob("*"))
        if file.is_file() and not any(part[0] in "._" for part in file.relative_to(folder).parts)
    ]
    files = list(filter(_is_parquet, visible))
    if not files:
        raise InputError(f"{folder} is a folder with no Parquet files in it.")
    if others := sorted(set(visible) - set(files)):
        doubts.append(f"left out what is not Parquet: {quoted(map(text.name_of, others))}.")
    frames: list[pd.DataFrame] = []
    digests = ""
    size = 0
    for file in files:
        content = text.read_bytes(file)
        keys = (unquote(part).partition("=") for part in file.relative_to(folder).parts[:-1])
        implied = {
            name: None if value == _NULL else value for name, equals, value in keys if equals
        }
        frame = read_parquet(file.name, content, most_rows).assign(**implied)
        frames.append(frame)
        if odd := set(frame) ^ set(frames[0]):
            raise InputError(f"Only one of {files[0]} and {file} has the column '{min(odd)}'.")
        digests += text.digest(content)
        size += frame.memory_usage().sum()
        limits.check_shape(folder.name, sum(map(len, frames)), 0, most_rows)
        _check_unpacked(folder.name, size)
    has_index = any(frames[0].index.names)
    return pd.concat(frames, ignore_index=not has_index), text.digest(digests.encode())


def _is_parquet(file: Path) -> bool:
    """Tell Parquet by its name or its first bytes: Hive, Trino and Athena write no extension."""
    if file.suffix.lower() == ".parquet":
        return True
    with file.open("rb") as opened:
        return opened.read(4) == b"PAR1"


def _refuse_versioned_table(folder: Path) -> None:
    """Refuse a Delta, Iceberg or Hudi table.

    These keep superseded files beside the current ones, and only their logs tell them apart.
    """
    root = folder.resolve()
    while "=" in root.name:  # a partition of the table
        root = root.parent
    for kind, log in _TABLE_LOGS.items():
        if any(root.glob(log)) or any(folder.rglob(log)):
            raise InputError(
                f"{folder} is {kind} table, whose folder also holds files that have been "
                "superseded. Export its current rows to Parquet or CSV, and give that."
            )


def _text_bytes(column: pa.ChunkedArray) -> int:
    """Return the unpacked size of a column of text held as a dictionary, and 0 for any other."""
    if not (pa.types.is_dictionary(column.type) and column.type.value_type in TEXT):
        return 0
    lengths = (pc.binary_length(part.dictionary).take(part.indices) for part in column.chunks)
    return sum(pc.sum(chunk_lengths).as_py() or 0 for chunk_lengths in lengths)


def _check_unpacked(name: str, size: int) -> None:
    if size > limits.UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to {readable_bytes(size)}; the limit is "
            f"{readable_bytes(limits.UNPACKED_BYTES)}. Split it, or leave out columns not needed."
        )
