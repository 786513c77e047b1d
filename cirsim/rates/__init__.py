"""Rate models and their closed forms. Only `readers` knows of files."""
