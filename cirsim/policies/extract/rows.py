"""Which rows of a policy table are policies, and what each is called."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cirsim.files.dates import is_written_date
from cirsim.files.numbers import LARGEST_EXACT, is_error, is_number
from cirsim.files.table import Table, cell_text, is_summary
from cirsim.keys.policy import MONEY_KEYS
from cirsim.policies.extract.headers import AGE_KEYS

_MOST_TOTALS = 2000


def drop_summaries(table: Table, columns: Mapping[str, int]) -> None:
    """Leave out the table's totals and remarks. `columns` has each key's position."""
    cells = table.cells
    ages = [i for name, i in columns.items() if name.startswith(AGE_KEYS)]
    described = [i for name, i in columns.items() if name.startswith(("sex", "product"))]
    suspects = cells[ages].isna().all(axis=1)
    if described:
        suspects = suspects | cells[described].isna().all(axis=1)
    ids = cells[columns["id"]][~suspects].iloc[:-1].tail(100) if "id" in columns else []
    id_shapes = set(map(_shape, ids))

    def is_policy(row: list[Any]) -> bool:
        written = row[columns["id"]] if "id" in columns else None
        if not pd.isna(written) and _is_id(cell_text(written), id_shapes):
            return True
        is_bare = described and all(pd.isna(row[i]) for i in described)
        is_total = is_bare and is_summary(next(cell for cell in row if not pd.isna(cell)))
        return not is_total and any(is_number(row[i]) or is_written_date(row[i]) for i in ages)

    amounts = [columns[name] for name in MONEY_KEYS if name in columns]
    table.drop_summaries(is_policy, cells.index[suspects][:_MOST_TOTALS], amounts)


def policy_ids(
    given: pd.Series | None, size: int, refuse: Callable[[np.ndarray, str], None]
) -> pa.Array:
    """Return the ids that are `given`, or else numbered ones. `refuse` is told of bad rows."""
    if given is None or (is_blank := given.isna().to_numpy()).all():
        numbers = pa.array(np.arange(1, size + 1)).cast(pa.string())
        return pc.binary_replace_slice(numbers, start=0, stop=0, replacement="policy-")
    refuse(is_blank, "is missing")
    is_plain = pd.api.types.is_integer_dtype(given) or pd.api.types.infer_dtype(given) == "string"
    given = given if is_plain else given.map(cell_text, na_action="ignore")
    ids = _one_array(given).cast(pa.string()).fill_null("")
    if (
        not pd.api.types.is_numeric_dtype(given)
        and pc.any(pc.or_(pc.starts_with(ids, "#"), pc.starts_with(ids, "Err:"))).as_py()
    ):
        refuse(given.map(is_error).to_numpy(bool), "is a spreadsheet's error")
    # Extracts usually come sorted, which is much quicker to see than that no two are alike.
    keys = ids if not pd.api.types.is_numeric_dtype(given) else _one_array(given)
    if size > 1 and not pc.all(pc.less(keys[:-1], keys[1:])).as_py():
        refuse(given.duplicated().to_numpy(), "is used by an earlier policy")
    return ids


def may_be_rounded(ids: pd.Series) -> np.ndarray:
    """Mark the ids that are floats with more digits than a float holds."""
    if pd.api.types.infer_dtype(ids) != "floating":
        return np.zeros(len(ids), bool)
    return np.abs(ids.to_numpy(float, na_value=0)) > LARGEST_EXACT


def _one_array(cells: pd.Series) -> pa.Array:
    values = pa.array(cells, from_pandas=True)
    return pa.concat_arrays(values.chunks if isinstance(values, pa.ChunkedArray) else [values])


def _shape(cell: object) -> str:
    """Return a cell's pattern, with "a" for each run of letters and "9" for each of digits."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", cell_text(cell)))


def _is_id(written: str, id_shapes: set[str]) -> bool:
    """Return whether this is a policy's id, and not a total's label or a remark."""
    is_like_others = _shape(written) in id_shapes
    if is_summary(written):
        return is_like_others and "9" in _shape(written)
    return is_like_others or not re.search(r"[ :*]", written)
