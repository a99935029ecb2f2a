"""The one internal model. The estimators, the functions, Dask and ONNX are its clients.

They read their input as a `Table` and their parameters as `Settings`, and then call:

- `fit`, `fit_and_score` or `score_own_rows`, in `fitting`;
- `Model.merge` for more rows, `Model.join` for more columns, and `Model.thin`;
- `Model.score` and `Model.invert`, or `Model.curve` for the function itself.

A group of a column is one more column (`groups`).

Behind these, a table is laid out as blocks (`layouts`), which the core works on (`jobs`).
None of them raises a floating-point warning, whatever `np.errstate` the caller has set.
"""
