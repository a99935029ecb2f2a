"""The scoring core, on NumPy and SciPy alone.

Data goes one way. The rows of a column are sorted and reduced to distinct values (`tally`),
which are scored (`scores`). That gives the rows' own scores (`ranking`) and the column's
`curve`, which is read forwards and backwards (`lookup`, by the rules in `gaps`).

A *column* is whatever is ranked together: a table's column, or one group's rows of it.
A *block* is an array of shape (n_columns, n_rows), with NaN for what is missing, so that
every step handles one long column or thousands of short ones in the same few NumPy calls.
"""
