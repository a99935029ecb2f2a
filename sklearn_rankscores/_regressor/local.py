"""The method "local": how the target is spread among rows with a similar prediction."""

from typing import Any, NamedTuple, Self

import numpy as np

from .._core import ragged
from .._core.arrays import CHUNK_SIZE, Floats, Indices, quietly, slices
from .calibration import Bins, Pairs, calibration_sets, categorise, fit_conformal_bins
from .mean_curves import MeanCurveFitter, as_polylines
from .observations import Training
from .polylines import Polylines
from .references import References, collect_references
from .scale import Scale
from .target_scores import TargetScores


class PredictiveDistribution(NamedTuple):
    """Takes a predicted score to a Normal score, adds a residual, and goes back to the target.

    Attributes
    ----------
    reference_of_column, category_of_reference
        Each column of the `Scale` has a reference, and each reference a Mondrian category.
    to_normal, to_targets
        For each reference, from an ascending score to a Normal score, and from that to the target.
    bins
        For each category, the residuals.
    """

    reference_of_column: Indices
    category_of_reference: Indices
    to_normal: Polylines
    to_targets: Polylines
    bins: list[Bins]

    def saved(self) -> dict[str, object]:
        return {
            "line_of_column": self.reference_of_column,
            "class_of_line": self.category_of_reference,
            "to_quantile_scale": self.to_normal.saved(),
            "from_quantile_scale": self.to_targets.saved(),
            "quantile_windows": [bins._asdict() for bins in self.bins],
        }

    @classmethod
    def restore(cls, saved: dict[str, Any]) -> Self:
        return cls(
            np.asarray(saved["line_of_column"]),
            np.asarray(saved["class_of_line"]),
            Polylines.restore(saved["to_quantile_scale"]),
            Polylines.restore(saved["from_quantile_scale"]),
            [Bins.restore(bins) for bins in saved["quantile_windows"]],
        )

    @quietly
    def quantiles(
        self, scale: Scale, predicted: Floats, columns: Indices, levels: Floats
    ) -> Floats:
        references = self.reference_of_column[columns]
        order, bounds = ragged.group_by(self.category_of_reference[references], len(self.bins))
        result = np.empty((len(predicted), len(levels)))
        for bins, in_category in zip(self.bins, np.split(order, bounds[1:-1]), strict=True):
            for chunk in slices(len(in_category), 4 * CHUNK_SIZE // len(levels)):
                rows = in_category[chunk]
                own = references[rows]
                centres = self.to_normal.read(own, scale.ascending(predicted[rows, None]))
                normal_scores = centres + bins.some_quantiles(centres[:, 0], levels)
                result[rows] = self.targets(scale, own, normal_scores)
        return result

    def targets(self, scale: Scale, references: Indices, normal_scores: Floats) -> Floats:
        """Send back a row of Normal scores for each of these references."""
        values = self.to_targets.read(references, normal_scores)
        self._follow_the_limits(scale, references, normal_scores, values)
        return values.clip(*self.allowed_range(scale), out=values)

    def allowed_range(self, scale: Scale) -> Floats:
        """Return the lowest and the highest result that the transformer's settings allow."""
        ends = self.to_targets.heights[self.to_targets.ends_of(np.array([-1]))[0]]
        if scale.options.out_of_bounds == "extrapolate":
            ends = np.array([-np.inf, np.inf])
        if scale.options.limits is not None:
            limits = scale.options.limits.ends[-1]
            ends = np.where(np.isnan(limits), ends, limits)
        return np.asarray(ends)

    def _follow_the_limits(
        self, scale: Scale, references: Indices, normal_scores: Floats, values: Floats
    ) -> None:
        """Give the reference of all rows the transformer's tails. A group's are only cut off."""
        limits = scale.options.limits
        if limits is None:
            return
        is_pooled = references[:, None] == len(self.category_of_reference) - 1
        for side, end in enumerate(self.to_targets.ends_of(np.array([-1]))[0]):
            start, edge = self.to_targets.knots[end], self.to_targets.heights[end]
            is_beyond = normal_scores > start if side else normal_scores < start
            is_in_tail = is_pooled & is_beyond & ~np.isnan(limits.ends[-1, side])
            values[is_in_tail] = limits.values(
                np.array(-1), np.array(side), edge, start, normal_scores[is_in_tail]
            )


class Local(NamedTuple):
    """What the method learned. `mean_curves` take each reference's ascending scores to means."""

    distribution: PredictiveDistribution
    mean_curves: Polylines

    def saved(self) -> dict[str, object]:
        return self.distribution.saved() | {"mean_curves": self.mean_curves.saved()}

    @classmethod
    def restore(cls, saved: dict[str, Any]) -> Self:
        return cls(PredictiveDistribution.restore(saved), Polylines.restore(saved["mean_curves"]))

    def tabulate(self, scale: Scale) -> None:
        """Its means are a table already."""

    def quantiles(
        self, scale: Scale, predicted: Floats, columns: Indices, levels: Floats
    ) -> Floats:
        return self.distribution.quantiles(scale, predicted, columns, levels)

    @quietly
    def means(self, scale: Scale, predicted: Floats, columns: Indices) -> Floats:
        means = np.empty(len(predicted))
        for rows in slices(len(predicted), 8 * CHUNK_SIZE):
            references = self.distribution.reference_of_column[columns[rows]]
            scores = scale.ascending(predicted[rows])
            means[rows] = self.mean_curves.read(references, scores[:, None])[:, 0]
            self._add_the_excess(scale, references, scores, means[rows])
        return means.clip(*self.distribution.allowed_range(scale), out=means)

    def _add_the_excess(
        self, scale: Scale, references: Indices, scores: Floats, means: Floats
    ) -> None:
        """Where a score's value lies outside its group's targets, add that excess to the mean."""
        to_normal, to_targets = self.distribution.to_normal, self.distribution.to_targets
        lowest, highest = to_normal.knots[to_normal.ends_of(references)].T
        rows = np.flatnonzero((scores < lowest) | (scores > highest))
        if rows.size:
            own = references[rows]
            normal_scores = to_normal.read(own, scores[rows, None])
            values = self.distribution.targets(scale, own, normal_scores)[:, 0]
            means[rows] += values - values.clip(*to_targets.heights[to_targets.ends_of(own)].T)


@quietly
def fit_local(scale: Scale, training: Training) -> Local:
    tested = training.tested._replace(predicted=scale.ascending(training.tested.predicted))
    training = training._replace(tested=tested)
    references = collect_references(scale, training)
    categories = categorise(references, training)
    r_squared = _r_squared(references, training)
    target_scores, mean_fitter = TargetScores(references), MeanCurveFitter(references, r_squared)
    to_normal = target_scores.to_normal(r_squared)

    all_bins, all_curves = [], []
    for category, calibration in enumerate(calibration_sets(references, training, categories)):
        entries, scores, weights, observation_weights, randomisers = calibration
        predicted = to_normal.read(references.owners[entries], scores[:, None])[:, 0]
        actual = target_scores.leave_one_out(entries, observation_weights, randomisers)
        weights = target_scores.weights_as_new(entries, weights)
        all_bins.append(fit_conformal_bins(Pairs(predicted, actual, weights)))
        members = np.flatnonzero(categories == category)
        all_curves.append(mean_fitter.fit_curves(members, calibration))

    distribution = PredictiveDistribution(
        references.of_column, categories, to_normal, target_scores.to_targets(), all_bins
    )
    return Local(distribution, as_polylines(all_curves))


def _r_squared(references: References, training: Training) -> float:
    """Return the share of the scores' variance that the test folds explain, from 0 to 1."""
    rows, predicted, _ = training.tested
    scores, weights = references.scores[references.own_entries[rows]], training.weights[rows]
    variance = np.average((scores - np.average(scores, weights=weights)) ** 2, weights=weights)
    explained = 1 - np.average((scores - predicted) ** 2, weights=weights) / variance
    return float(explained) if explained > 0 else 0  # NaN, too, if the targets are all equal
