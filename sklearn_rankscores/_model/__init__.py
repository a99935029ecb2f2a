"""The one internal model. The estimators, the functions, Dask and ONNX are its clients.

They read their input as a `Table` and their parameters as `Settings`, and then call:

- `fit`, `fit_and_score` or `score_own_rows`, in `fitting`;
- `FullModel.merge` for more rows, `join` for more columns, and `Model.thin`;
- `score_table` and `invert_table`, in `scoring`, or `Model.curve` for the function itself.

A group of a column is one more column. `groups` fits those, and says which one
serves each row. The model knows columns only by number: its clients name them for messages.

Behind these, a table is laid out as blocks (`layouts`), which the core works on (`jobs`).
None of them raises a floating-point warning, whatever `np.errstate` the caller has set.
"""
