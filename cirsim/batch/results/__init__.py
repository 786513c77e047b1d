"""A run's results, in parts. Each part has its valuers, its tables and its entries in run.json."""
