"""Noticing labels that were probably meant to be one: "rain", "Rain" and "rain "."""

from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from itertools import zip_longest
from typing import Any
from unicodedata import normalize

from ..keys import TUPLE
from ..warnings import warn

#: For each place within a label of several keys, the texts there by their plain form.
Spellings = dict[tuple[int, ...], dict[str, str]]


def spellings_of(keys: Sequence[Hashable]) -> Spellings:
    return {place: dict(zip(_plain(texts), texts, strict=True)) for place, texts in _texts(keys)}


def warn_of_like_spellings(keys: Sequence[Hashable], fitted: Spellings | None = None) -> None:
    """Warn once if a text is nearly another among `keys`, or nearly one of the `fitted`."""
    for place, texts in _texts(keys):
        plain, known = _plain(texts), (fitted or {}).get(place, {})
        if not known and len(set(plain)) == len(texts):
            continue
        first: dict[str, str] = {}
        for text, form in zip(texts, plain, strict=True):
            other = known[form] if form in known else first.setdefault(form, text)
            if other != text:
                looks_alike = normalize("NFC", text) == normalize("NFC", other)
                pair = " and ".join(map(ascii if looks_alike else repr, (other, text)))
                warn(
                    f"The labels {pair} differ only in letter case, outer spaces or Unicode form, "
                    "and are different groups. If they are meant to be one, clean the labels "
                    "first: in pandas, labels.str.normalize('NFKC').str.strip().str.lower()."
                )
                return


def _plain(texts: list[str]) -> list[str]:
    return list(map(str.casefold, map(str.strip, map(partial(normalize, "NFKC"), texts))))


def _texts(
    keys: Sequence[Any], place: tuple[int, ...] = ()
) -> Iterator[tuple[tuple[int, ...], list[str]]]:
    types = set(map(type, keys))
    if str in types:
        yield place, [key for key in keys if type(key) is str]
    if tuple in types:
        rows = [key for key in keys if type(key) is tuple and key[0] == TUPLE]
        for i, parts in enumerate(list(zip_longest(*rows))[1:]):
            yield from _texts(list(dict.fromkeys(parts)), (*place, i))
