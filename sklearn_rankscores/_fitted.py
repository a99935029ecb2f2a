"""What a fit learned, as one object. Each way of fitting has a type of its own."""

from dataclasses import dataclass, replace

import numpy as np

from ._core.arrays import Array, Mask, quietly
from ._core.gaps import CurveOptions
from ._core.numbers import remainders
from ._core.scores.smoothing import Smoother, smoothed_scores
from ._input.checks import check_n_jobs
from ._input.label_columns import ByColumns
from ._input.labels import FittedLabels, Labels
from ._input.messages import warn_of_empty_columns
from ._input.parameters import Parameters, check_units, read_options
from ._input.schema import Schema, restore
from ._input.tables import InputTable
from ._model.groups import Fallback, GroupedModel, MatchedGroups
from ._model.model import Model
from ._model.scoring import check_within_limits, invert_table
from ._model.settings import Rule
from ._model.table import Matrix, densify, is_sparse


@dataclass(frozen=True)
class Fitted:
    """One reference for each column."""

    schema: Schema
    model: Model

    def invert(self, scores: InputTable, given: Parameters, is_exact: bool = False) -> Matrix:
        options = read_options(given, self.schema, is_exact)
        n_jobs = check_n_jobs(given.n_jobs)
        values = invert_table(self.model, scores, options, n_jobs, scores.name_of)
        return values if is_exact else _narrowed(values, scores, self.schema, self.model.rule)

    def values_of(self, column: int) -> Array:
        return self.model.values_of(slice(column, column + 1))

    def why_only_on_the_host(self, options: CurveOptions) -> tuple[str, str] | None:
        """Return what a graph of operators on float64 cannot do, if anything, and the way out."""
        if options.out_of_bounds == "raise":
            return (
                "a graph cannot raise, as out_of_bounds='raise' asks",
                "Set out_of_bounds='nan', and check the output",
            )
        if self.schema.kinds:
            j, kind = min(self.schema.kinds.items())
            return (
                f"{self.schema.name_of(j)} is of kind '{kind.name}', and not of numbers",
                "Convert times to seconds, or categories to their positions, and fit again",
            )
        rest = remainders(self.model.tally().values)
        return None if rest is None else self.why_too_wide(rest != 0)

    def why_too_wide(self, is_rounded: Mask) -> tuple[str, str] | None:
        if not is_rounded.any():
            return None
        j = int(self.model.tally().bounds.searchsorted(is_rounded.argmax(), side="right")) - 1
        return (
            f"{self.schema.name_of(j)} has integers beyond 2^53, which would tie in double",
            "Subtract an offset from the column, or convert it to float64, and fit again",
        )


@dataclass(frozen=True)
class GroupedFit:
    """A reference for each group of rows. `schema` describes the columns that are scored."""

    by_columns: ByColumns
    schema: Schema
    model: GroupedModel
    labels: FittedLabels

    def score(
        self, table: InputTable, matched: MatchedGroups, fallback: Fallback, given: Parameters
    ) -> Array:
        options = read_options(given)
        n_jobs = check_n_jobs(given.n_jobs)
        return self.model.score(table, matched, fallback, options, n_jobs, table.name_of)

    def invert(
        self,
        scores: InputTable,
        matched: MatchedGroups,
        fallback: Fallback,
        given: Parameters,
        is_exact: bool = False,
    ) -> Array:
        options = read_options(given, self.schema, is_exact)
        n_jobs = check_n_jobs(given.n_jobs)
        dense = replace(scores, values=densify(scores.values))
        values = self.model.invert(dense, matched, fallback, options, n_jobs, scores.name_of)
        if is_exact:
            return values
        return densify(_narrowed(values, scores, self.schema, self.model.model.rule))

    def values_of(self, column: int) -> Array:
        return self.model.values_of(column)


@dataclass(frozen=True)
class BatchFit:
    """No reference, as each call's groups are scored among themselves."""

    by_columns: ByColumns
    schema: Schema
    smoother: Smoother = smoothed_scores


def check_fit(given: Parameters, model: Model, schema: Schema, is_final: bool = True) -> Fitted:
    """Hold a model to a transformer's parameters. More rows may follow if it is not final."""
    limits = check_units(given, schema)
    check_within_limits(model, limits, schema.name_of, is_final=is_final)
    warn_of_empty_columns(schema.is_empty, schema.names, model.rule)
    return Fitted(schema, model)


def check_grouped_fit(
    given: Parameters,
    by_columns: ByColumns,
    schema: Schema,
    model: GroupedModel,
    labels: Labels,
    fallback: Fallback,
) -> GroupedFit:
    model.check_groups_within_limits(check_units(given, schema), fallback.min_size, schema.name_of)
    warn_of_empty_columns(schema.is_empty, schema.names, model.model.rule)
    return GroupedFit(by_columns, schema, model, FittedLabels(list(labels.keys)))


def with_types(
    values: Matrix, scores: InputTable, fitted: Fitted | GroupedFit, given: Parameters
) -> object:
    """Give the exact inverse of these scores the container and the dtypes of the fit."""
    limits = read_options(given, fitted.schema).limits
    return restore(densify(values), fitted.schema, scores.index, limits, fitted.values_of)


@quietly
def _narrowed(values: Matrix, scores: InputTable, schema: Schema, rule: Rule) -> Matrix:
    """Return float32 if the scores and the fit both were, unless the values are too large."""
    if rule.output_dtype(scores.is_float32 and schema.is_float32) != "float32":
        return values
    cells = values.data if is_sparse(values) else values
    overflows = (np.isinf(cells.astype(np.float32)) != np.isinf(cells)).any()
    return values if overflows else values.astype(np.float32)
