"""What we know of each library of containers: its way in, and its way back.

`pandas_data`, `polars_data` and `arrow_data` each import their library, so `registry` imports
them only when it meets that library's data.
"""
