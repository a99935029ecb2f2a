"""The Q-Q display, and its drawing with matplotlib."""
