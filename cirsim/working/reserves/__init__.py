"""The sheet Reserves, with a row for each year, and the sheets that it needs for several states."""
