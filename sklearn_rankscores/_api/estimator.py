"""What all three estimators share: scikit-learn's conventions, and the saved state."""

from typing import Any, Self

from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin

from .._core.arrays import Array
from .state import plain_state, restore_state


class ScoreEstimator(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    # The first two only bring scikit-learn's methods into the manual.
    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose the container that `transform` and `fit_transform` return.

        Parameters
        ----------
        transform : str, default=None
            `"default"` for an array, `"pandas"` for a dataframe with the index of `X`, or
            `"polars"`. None changes nothing.

        Returns
        -------
        self : object
            This transformer.
        """
        super().set_output(transform=transform)
        return self

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the scored columns, which are those that they had in `X`.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of all the columns of `X`, if it had none. None gives x0, x1 and so on.

        Returns
        -------
        feature_names_out : ndarray of str objects
            One for each column of the output.
        """
        names: Array = super().get_feature_names_out(input_features)
        return names

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return plain_state(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The format is ours alone, so a change of scikit-learn needs no warning.
        self.__dict__.update(restore_state(state, type(self)))
