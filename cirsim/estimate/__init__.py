"""Fitting a short-rate model to a history of rates."""
