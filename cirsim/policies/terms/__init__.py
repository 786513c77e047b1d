"""Each policy's terms, from the keys of its row: checked, and made into a book."""
