"""A book of policies. `extract` reads a table's cells, and `terms` makes a book of them."""
