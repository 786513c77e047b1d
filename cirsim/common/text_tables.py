"""Tables as plain text. Columns are as wide as their figures, which are never cut short."""

import pandas as pd


def pairs(lines: dict[str, str]) -> str:
    """Return labels and their figures as two aligned columns, with no headers."""
    table = text_table(pd.DataFrame(lines.items(), columns=["", ""]), text_columns=1)
    _, _, body = table.partition("\n")
    return body


def titled(title: str, cells: pd.DataFrame, text_columns: int = 1) -> str:
    return f"{title}\n{text_table(cells, text_columns)}"


def text_table(cells: pd.DataFrame, text_columns: int = 0) -> str:
    """Return a table as text, with its first `text_columns` aligned left and the rest right."""
    rows = [list(cells.columns), *cells.to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if i < text_columns else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    )
