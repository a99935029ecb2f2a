"""From a regressor's predicted scores to the mean and the quantiles of its target.

Both methods learn from the test folds of a cross-validation, which are the `observations`:

- `smearing` adds the same `residuals` to every prediction, and inverts on the target's `scale`.
- `local` puts the targets on Normal scales of its own (`samples`, `quantile_scale` and
  `mean_scale`), and learns the residuals there in `windows` of similar predictions.

`calibration` chooses between the two, and `mean_table` makes the mean of either quick.
"""
