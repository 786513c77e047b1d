"""The compiled projection, and the records that it reads."""
