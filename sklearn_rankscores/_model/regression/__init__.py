"""From a regressor's predicted scores to the mean and the quantiles of its target.

The method "local" is a cross-conformal predictive distribution (Vovk, Nouretdinov, Manokhin and
Gammerman, 2018) in Mondrian bins of the prediction (Boström, Johansson and Löfström, 2021): a new
row gets the out-of-fold residuals of the rows whose predictions were like its own. Ours differs
in four ways.

- Residuals are differences of Normal scores, within the row's group, and not of targets.
- They are added to the prediction of one learner that saw all the rows, and not to each fold's.
- Quantiles are interpolated between bins, and ties are spread evenly, with no random numbers.
- The mean is made to rise with the prediction, and to add up to the total.

So its coverage is measured, and not proved. A fit runs through these modules in turn:

=================  ===============================================================================
`out_of_fold`      The training rows, their out-of-fold predictions, and their effective number.
`references`       Each group's reference distribution: its distinct targets, with their weights.
`calibration`      The rows that each Mondrian category learns from.
`quantile_scale`   Their targets as Normal scores, each found as if it were new.
`bins`             The quantiles of the residuals, in bins of the prediction.
`mean_curves`      Each group's mean, as a function of the predicted score.
`local`            The fit as a whole, and predicting from its result.
=================  ===============================================================================

The method "smearing" (Duan, 1983) adds the same `residuals` to every prediction, and inverts on
the transformer's own `scale`. `prediction` serves both methods. `format_4` only reads the means
of models that release 1.3 saved.
"""
