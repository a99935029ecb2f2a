"""Measurements of speed, scale, accuracy and usefulness. Each module is a command."""

import os

# Polars reads this when it is imported. Every contender gets one thread.
os.environ["POLARS_MAX_THREADS"] = "1"
