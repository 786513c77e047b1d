"""Small things that every package needs: limits, quantiles, and numbers as text."""
