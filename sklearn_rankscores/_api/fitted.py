"""What a fit learned, as one object that every estimator keeps in the same way."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from .._input.labels.coding import FittedLabels
from .._input.options import check_units
from .._input.tables.schema import Schema
from .._input.tables.types import Types
from .._input.warnings import warn_of_empty_columns
from .._model.model import Model
from .._model.table import Table

AnyModel = TypeVar("AnyModel")


@dataclass(frozen=True)
class Fitted(Generic[AnyModel]):
    """The scored columns' names and kinds, their model, and the labels of its groups if any."""

    schema: Schema
    model: AnyModel
    labels: FittedLabels | None = None


def check_fit(
    transformer: Any, model: Model, table: Table, types: Types | None, is_final: bool = True
) -> Fitted[Model]:
    """Hold a table's model to a transformer's parameters. More rows may follow if not final."""
    schema = Schema.of(table, model.totals == 0, types)
    model.check_limits(check_units(transformer, schema), table, is_final)
    warn_of_empty_columns(schema.is_empty, schema.names, model.rule)
    return Fitted(schema, model)
