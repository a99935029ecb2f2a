"""The rules that a release corrected. A saved model keeps those that it was fitted under."""

from typing import NamedTuple


class Release(NamedTuple):
    """The rules of the models that a release fits."""

    #: Whether far outliers are kept from widening the kernel of `bandwidth`.
    fences_smoothing: bool
    #: Whether a group reaches `min_group_size` if only the rounding of its sum is short of it.
    forgives_rounded_sizes: bool


UP_TO_1_1 = Release(fences_smoothing=False, forgives_rounded_sizes=False)
FROM_1_2 = Release(fences_smoothing=True, forgives_rounded_sizes=True)

#: What a new fit follows.
LATEST = FROM_1_2
