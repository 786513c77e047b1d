"""A Parquet file as a DataFrame, unless it would unpack to more than memory should hold."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from cirsim import limits
from cirsim.errors import InputError
from cirsim.money import readable_bytes

_TEXT = (pa.string(), pa.binary(), pa.large_string(), pa.large_binary())


def read_parquet(name: str, content: bytes, most_rows: int) -> pd.DataFrame:
    try:
        about = pq.read_metadata(pa.BufferReader(content))
        limits.check_shape(name, about.num_rows, about.num_columns, most_rows)
        groups = map(about.row_group, range(about.num_row_groups))
        pieces = [(i, group.column(i)) for group in groups for i in range(about.num_columns)]
        size = sum(
            max(p.total_uncompressed_size, p.num_values * max(about.schema.column(i).length, 8))
            for i, p in pieces
        )
        _check_unpacked(name, size)
        # Repeated text is stored once, so its full size is known only from its dictionary.
        texts = [p for _, p in pieces if p.physical_type == "BYTE_ARRAY" and p.has_dictionary_page]
        packed = list({piece.path_in_schema for piece in texts})
        table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=packed).read()
        _check_unpacked(name, size + sum(map(_text_bytes, table.columns)))
        return table.to_pandas(self_destruct=True, split_blocks=True)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is a damaged Parquet file: {error}") from None


def _text_bytes(column: pa.ChunkedArray) -> int:
    if not (pa.types.is_dictionary(column.type) and column.type.value_type in _TEXT):
        return 0
    lengths = (pc.binary_length(part.dictionary).take(part.indices) for part in column.chunks)
    return sum(pc.sum(each).as_py() or 0 for each in lengths)


def _check_unpacked(name: str, size: int) -> None:
    if size > limits.UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to {readable_bytes(size)}; the limit is "
            f"{readable_bytes(limits.UNPACKED_BYTES)}. Split it, or leave out columns not needed."
        )
