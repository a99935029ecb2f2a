"""Noticing labels that were probably meant to be one: "rain" and "Rain ", or 1 and "1"."""

from collections.abc import Hashable, Iterator
from decimal import Decimal
from itertools import zip_longest
from typing import NamedTuple
from unicodedata import normalize

from ..keys import TUPLE, number_in
from ..warnings import warn
from .joined import GroupKeys, JoinedKeys

_NUMBER_TYPES = {int, float, bool, Decimal}


class _Known(NamedTuple):
    """The labels at one place: the texts by their plain form and by any number that they spell."""

    by_form: dict[str, str]
    by_number: dict[Hashable, str]
    numbers: dict[Hashable, Hashable]


#: For each place within a label of several keys, what is there.
Spellings = dict[tuple[int, ...], _Known]


def spellings_of(keys: GroupKeys) -> Spellings:
    spellings = {}
    for place, labels, _ in _by_place(keys):
        texts = _texts(labels)
        by_form = dict(zip(_plain(texts), texts, strict=True))
        spellings[place] = _Known(by_form, _by_number(texts), _numbers(labels))
    return spellings


def warn_of_like_spellings(keys: GroupKeys, fitted: Spellings | None = None) -> bool:
    """Warn once if a label is nearly another, or nearly one of the `fitted`. Say if it was."""
    message = like_spellings(keys, fitted)
    if message:
        warn(message)
    return bool(message)


def like_spellings(keys: GroupKeys, fitted: Spellings | None) -> str | None:
    """Describe the first pair of labels that are nearly one."""
    for place, labels, types in _by_place(keys):
        known = (fitted or {}).get(place, _Known({}, {}, {}))
        if str not in types and not known.by_number:
            continue
        texts = _texts(labels)
        numbers = _numbers(labels) if types & _NUMBER_TYPES else {}
        message = _of_like_texts(texts, known) or _of_a_number_and_its_text(texts, numbers, known)
        if message:
            return message
    return None


def _of_like_texts(texts: list[str], known: _Known) -> str | None:
    plain = _plain(texts)
    if not known.by_form and len(set(plain)) == len(texts):
        return None
    first: dict[str, str] = {}
    for text, form in zip(texts, plain, strict=True):
        other = known.by_form[form] if form in known.by_form else first.setdefault(form, text)
        if other != text:
            looks_alike = normalize("NFC", text) == normalize("NFC", other)
            quote = ascii if looks_alike else repr
            return (
                f"The labels {quote(other)} and {quote(text)} differ only in letter case, "
                "outer spaces or Unicode form, and are different groups. If they are meant to "
                "be one, clean the labels first: in pandas, "
                "labels.str.normalize('NFKC').str.strip().str.lower()."
            )
    return None


def _of_a_number_and_its_text(
    texts: list[str], numbers: dict[Hashable, Hashable], known: _Known
) -> str | None:
    if not numbers and not known.numbers:
        return None
    spelled = _by_number(texts)
    for some_texts, some_numbers in (
        (spelled, numbers),
        (spelled, known.numbers),
        (known.by_number, numbers),
    ):
        for number, text in some_texts.items():
            if number in some_numbers:
                return (
                    f"The labels {some_numbers[number]!r} and {text!r} are a number and its text, "
                    "as a spreadsheet and a CSV file give them, and are different groups. If they "
                    "are meant to be one, read the labels as text everywhere: in pandas, dtype=str."
                )
    return None


def _texts(labels: list[Hashable]) -> list[str]:
    return [label for label in labels if type(label) is str]


def _numbers(labels: list[Hashable]) -> dict[Hashable, Hashable]:
    """Each maps to itself, so that 1.0 finds the 1 to quote."""
    return {label: label for label in labels if type(label) in _NUMBER_TYPES}


def _by_number(texts: list[str]) -> dict[Hashable, str]:
    spelled = zip(map(number_in, texts), texts, strict=True)
    return {number: text for number, text in spelled if number is not None}


def _plain(texts: list[str]) -> list[str]:
    return [normalize("NFKC", text).strip().casefold() for text in texts]


def _by_place(
    keys: GroupKeys, place: tuple[int, ...] = ()
) -> Iterator[tuple[tuple[int, ...], list[Hashable], set[type]]]:
    """Yield each place within these keys, its distinct labels, and their types."""
    if isinstance(keys, JoinedKeys):
        for i, part in enumerate(keys.parts):
            yield from _by_place(part.keys_in_use(), (*place, i))
        return
    types: set[type] = set(map(type, keys))  # `map` is the quickest way through many keys
    yield place, keys, types
    if tuple in types:
        rows = [key for key in keys if type(key) is tuple and key[0] == TUPLE]
        by_place = list(zip_longest(*rows))[1:]  # the first place has only the tag
        for i, parts in enumerate(by_place):
            yield from _by_place(list(dict.fromkeys(parts)), (*place, i))
