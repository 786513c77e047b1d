"""Rate models, their closed forms, and the files that they are made from."""
