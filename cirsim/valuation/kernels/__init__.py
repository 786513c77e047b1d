"""Compiled sums of flows and discount factors. They know nothing of policies."""
