"""What a fit tells of its progress."""


class Progress:
    """Tells nobody. A subclass in `_api/fit_runner.py` tells scikit-learn's callbacks."""

    def start(self, n_parts: int) -> None:
        """Begin work that has so many parts."""

    def advance(self, share: float) -> None:
        """Note a further share of the work. The shares add up to 1."""

    def stage(self, share: float) -> "Progress":
        """Return the progress of a stage that is this share of the work."""
        return _Stage(self, share)


class _Stage(Progress):
    def __init__(self, whole: Progress, share: float) -> None:
        self._whole = whole
        self._share = share

    def advance(self, share: float) -> None:
        self._whole.advance(self._share * share)


NO_PROGRESS = Progress()
