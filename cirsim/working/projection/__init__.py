"""A policy's payments, their chances and their present values, with a row for each step."""
