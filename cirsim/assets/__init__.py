"""Bonds and cash: their payments, values and key rates, and a hedge. It knows no policies."""
