"""Noticing labels that were probably meant to be one: "rain", "Rain" and "rain "."""

from collections.abc import Iterator
from itertools import zip_longest
from unicodedata import normalize

from ..keys import TUPLE
from ..warnings import warn
from .joined import GroupKeys, JoinedKeys

#: For each place within a label of several keys, the texts there by their plain form.
Spellings = dict[tuple[int, ...], dict[str, str]]


def spellings_of(keys: GroupKeys) -> Spellings:
    return {place: dict(zip(_plain(texts), texts, strict=True)) for place, texts in _texts(keys)}


def warn_of_like_spellings(keys: GroupKeys, fitted: Spellings | None = None) -> None:
    """Warn once if a text is nearly another among `keys`, or nearly one of the `fitted`."""
    for place, texts in _texts(keys):
        plain = _plain(texts)
        known = {} if fitted is None else fitted.get(place, {})
        if not known and len(set(plain)) == len(texts):
            continue
        first: dict[str, str] = {}
        for text, form in zip(texts, plain, strict=True):
            other = known[form] if form in known else first.setdefault(form, text)
            if other != text:
                looks_alike = normalize("NFC", text) == normalize("NFC", other)
                quote = ascii if looks_alike else repr
                warn(
                    f"The labels {quote(other)} and {quote(text)} differ only in letter case, "
                    "outer spaces or Unicode form, and are different groups. If they are meant to "
                    "be one, clean the labels first: in pandas, "
                    "labels.str.normalize('NFKC').str.strip().str.lower()."
                )
                return


def _plain(texts: list[str]) -> list[str]:
    return [normalize("NFKC", text).strip().casefold() for text in texts]


def _texts(
    keys: GroupKeys, place: tuple[int, ...] = ()
) -> Iterator[tuple[tuple[int, ...], list[str]]]:
    """Yield the distinct texts at each place within these keys."""
    if isinstance(keys, JoinedKeys):
        for i, part in enumerate(keys.parts):
            yield from _texts(part.keys_in_use(), (*place, i))
        return
    types = set(map(type, keys))  # `map` is the quickest way through many keys
    if str in types:
        yield place, [key for key in keys if type(key) is str]
    if tuple in types:
        rows = [key for key in keys if type(key) is tuple and key[0] == TUPLE]
        by_place = list(zip_longest(*rows))[1:]  # the first place has only the tag
        for i, parts in enumerate(by_place):
            yield from _texts(list(dict.fromkeys(parts)), (*place, i))
