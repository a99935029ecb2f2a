"""The scale on which a regressor learns its target."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Floats, Indices
from ..._core.curve_reading import CurveOptions
from ..._core.numbers import negated, rounded
from ..groups import MatchedGroups
from ..model import Model
from ..sparse import densify
from ..table import DIRECT, NameOf, ReferenceMap, Table
from ..table_scoring import invert_table, score_table


class Scale(NamedTuple):
    """A model of the target, which has a column for each group and a last one for all rows.

    Without groups it has only the last. Each row is served by one of these `columns`.
    """

    model: Model
    options: CurveOptions
    n_jobs: int | None
    name_of: NameOf

    @property
    def pooled(self) -> int:
        """The column of all the rows."""
        return len(self.model.totals) - 1

    @property
    def is_descending(self) -> bool:
        return self.model.rule.descending

    def ascending(self, scores: Floats) -> Floats:
        """Give scores the sign with which they rise with the target."""
        return negated(scores) if self.is_descending else scores

    def clipping(self) -> "Scale":
        """Return this scale, but ending at each column's smallest and largest value."""
        return self._replace(options=CurveOptions(self.options.interpolation))

    def always_answering(self) -> "Scale":
        """Return this scale, but clipping where it would give NaN or raise."""
        if self.options.out_of_bounds in ("nan", "raise"):
            return self._replace(options=self.options._replace(out_of_bounds="clip"))
        return self

    def score(self, targets: Floats, columns: Indices) -> Floats:
        table = Table(targets[:, None])
        reference_map = self._map_to_references(columns, n_copies=1)
        scores = score_table(
            self.model, table, self.options, self.n_jobs, self.name_of, reference_map
        )
        return densify(scores).ravel()

    def invert(self, scores: Floats, columns: Indices) -> Floats:
        """Return the targets of scores of shape (n, n_rows)."""
        table = Table(scores.reshape(-1, 1))
        reference_map = self._map_to_references(columns, n_copies=len(scores))
        targets = invert_table(
            self.model, table, self.options, self.n_jobs, self.name_of, reference_map
        )
        return densify(targets).reshape(scores.shape)

    def ends(self, columns: Indices) -> tuple[Floats, Floats]:
        """Return these columns' smallest and largest targets, and the weights of those.

        Both have the shape (len(columns), 2).
        """
        tally = self.model.tally()
        places = np.column_stack([tally.bounds[columns], tally.bounds[columns + 1] - 1])
        if self.is_descending:
            places = places[:, ::-1]
        weights = np.ones(places.shape) if tally.weights is None else tally.weights[places]
        return self.ascending(rounded(tally.values[places])), weights

    def _map_to_references(self, columns: Indices, n_copies: int) -> ReferenceMap:
        if self.pooled == 0:
            return DIRECT
        return ReferenceMap(*MatchedGroups.of_rows(columns, self.name_of).tiled(n_copies))
