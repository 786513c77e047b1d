"""The profit test: its flows, the reserves that it holds, and its measures."""
