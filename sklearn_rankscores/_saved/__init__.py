"""What a saved estimator holds, and how the formats of earlier releases become today's.

`state` and `models` write and read today's format alone. `migrations` brings an older state up to
it. `old_smoothing` and `format_4` have the arithmetic that only old models still need.
"""
