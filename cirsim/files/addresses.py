"""A spreadsheet's column letters."""

import string


def column_number(letters: str) -> int:
    """Return a column's number from its letters: A is 0, Z is 25 and AA is 26."""
    number = 0
    for letter in letters:
        number = 26 * number + string.ascii_uppercase.index(letter) + 1
    return number - 1


def column_letters(number: int) -> str:
    earlier, last = divmod(number, 26)
    return (column_letters(earlier - 1) if earlier else "") + string.ascii_uppercase[last]
