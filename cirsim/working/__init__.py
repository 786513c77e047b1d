"""One policy's figures worked out a second time, in formulas that a spreadsheet can follow."""
