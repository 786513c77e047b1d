"""One table reader under rates, mortality, policies, curves and scenarios."""
