"""Noticing labels that were probably meant to be one: "rain" and "Rain ", or 1 and "1"."""

from collections.abc import Hashable
from itertools import chain, zip_longest
from unicodedata import normalize

from ..keys import TUPLE
from ..warnings import warn
from .joined import GroupKeys, JoinedKeys

#: For each column of labels, a label of each plain form.
Spellings = list[dict[str, Hashable]]


def spellings_of(keys: GroupKeys) -> Spellings:
    return [{_plain(label): label for label in labels} for labels in _by_column(keys)]


def warn_of_like_spellings(keys: GroupKeys, fitted: Spellings | None = None) -> bool:
    """Warn once if a label is nearly another, or nearly one of the `fitted`. Say if it was."""
    pair = _like_pair(keys, fitted or [])
    if pair is None:
        return False
    first, second = map(ascii if _look_alike(*pair) else repr, pair)
    warn(
        f"The labels {first} and {second} differ only in letter case, outer spaces, Unicode form "
        "or type, and are different groups. If they are meant to be one, read all the labels as "
        "text, and clean them: normalise to NFKC, strip the spaces and lower the case."
    )
    return True


def _like_pair(keys: GroupKeys, fitted: Spellings) -> tuple[Hashable, Hashable] | None:
    for i, labels in enumerate(_by_column(keys)):
        known = fitted[i] if i < len(fitted) else {}
        if str not in set(map(type, chain(labels, known.values()))):  # one of a pair is text
            continue
        forms = list(map(_plain, labels))
        if not known and len(set(forms)) == len(forms):
            continue
        seen: dict[str, Hashable] = {}
        for label, form in zip(labels, forms, strict=True):
            other = known[form] if form in known else seen.setdefault(form, label)
            if other != label:
                return other, label
    return None


def _plain(label: Hashable) -> str:
    """Return the form that two spellings of one label share.

    >>> _plain("Rain "), _plain(1.0), _plain("1")
    ('rain', '1', '1')
    """
    return normalize("NFKC", str(label)).strip().casefold().removesuffix(".0")


def _look_alike(first: Hashable, second: Hashable) -> bool:
    return normalize("NFC", repr(first)) == normalize("NFC", repr(second))


def _by_column(keys: GroupKeys) -> list[list[Hashable]]:
    """Return the distinct labels in each of the columns that make up these keys."""
    if isinstance(keys, JoinedKeys):
        return [labels for part in keys.parts for labels in _by_column(part.keys_in_use())]
    if not keys or not all(type(key) is tuple and key[0] == TUPLE for key in keys):
        return [keys]
    _tags, *columns = zip_longest(*keys)  # type: ignore[call-overload]
    return [labels for column in columns for labels in _by_column(list(dict.fromkeys(column)))]
