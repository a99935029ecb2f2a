"""The rules that a release corrected. A saved model keeps those that it was fitted under."""

from typing import NamedTuple

from .._core.scores.fences import Fencing


class Release(NamedTuple):
    """The rules of the models that a release fits."""

    #: The first release that had these rules. A saved model names them by it.
    since: str
    #: How wild values are kept from widening the kernel of `bandwidth`.
    fencing: Fencing
    #: Whether a group reaches `min_group_size` if only the rounding of its sum is short of it.
    forgives_rounded_sizes: bool


FROM_1_0 = Release("1.0", fencing="none", forgives_rounded_sizes=False)
FROM_1_2 = Release("1.2", fencing="by count", forgives_rounded_sizes=True)
FROM_1_5 = Release("1.5", fencing="by weight and count", forgives_rounded_sizes=True)

RELEASES = {release.since: release for release in (FROM_1_0, FROM_1_2, FROM_1_5)}

#: What a new fit follows.
LATEST = FROM_1_5
