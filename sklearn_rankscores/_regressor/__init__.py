"""`NormalScoreRegressor`: from a learner's predicted scores to the mean and the quantiles of y.

The method "local" is a cross-conformal predictive distribution (Vovk, Nouretdinov, Manokhin and
Gammerman, 2018) in Mondrian bins of the prediction (Boström, Johansson and Löfström, 2021): a new
row gets the out-of-fold residuals of the rows whose predictions were like its own. Ours differs
in four ways.

- Residuals are differences of Normal scores, within the row's group, and not of targets.
- They are added to the prediction of one learner that saw all the rows, and not to each fold's.
- Quantiles are interpolated between bins, and ties are spread evenly, with no random numbers.
- The mean is made to rise with the prediction, and to add up to the total.

So its coverage is measured, and not proved. The `estimator` runs through these modules in turn:

===============  =================================================================================
`learner`        The parameters of the learner's `fit`.
`scale`          The target's scores, within each group.
`folds`          The out-of-fold predictions. `runs` warns where shuffled folds are too kind.
`observations`   How much independent evidence the rows are.
`references`     Each group's reference distribution: its distinct targets, with their weights.
`target_scores`  Those targets as Normal scores, each found as if it were new.
`calibration`    The quantiles of the residuals, in Mondrian categories and bins.
`mean_curves`    Each group's mean, as a function of the predicted score.
`local`          The method as a whole, whose functions are `polylines`.
===============  =================================================================================

The method `smearing` (Duan, 1983) adds the same residuals to every prediction, and inverts on the
transformer's own scale. `prediction` serves both methods.
"""
