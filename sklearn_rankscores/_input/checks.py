"""Checking parameters. Every error names the parameter, its value and what is allowed."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import NoReturn, TypeGuard, TypeVar, get_args

import numpy as np
from sklearn.utils import check_random_state

from .._core.arrays import Floats
from .._core.scores.families import FamilyName, NormalFamilyName, RankFamilyName
from .._core.scores.ties import TieRule
from .._model.settings import Rule
from .annotations import RandomState

Option = TypeVar("Option", bound=str)

_TIE_RULES: tuple[TieRule, ...] = get_args(TieRule)
_RANK_FAMILIES: tuple[FamilyName, ...] = get_args(RankFamilyName)
_NORMAL_FAMILIES: tuple[FamilyName, ...] = get_args(NormalFamilyName)
_ALL_FAMILIES = _RANK_FAMILIES + _NORMAL_FAMILIES

# What NAG, IMSL, SAS, pandas and the textbooks call our options.
_OUR_WORD = {
    "ties": {
        **{"lowest": "min", "low": "min", "highest": "max", "high": "max"},
        **{"ignore": "ordinal", "first": "ordinal"},
    },
    "scores": {
        **{"normal": "exact", "vdw": "waerden", "vw": "waerden", "nplus1": "uniform"},
        **dict.fromkeys(["percentile", "percentile_rank", "ridit"], "hazen"),
    },
}


def check_rule(
    scores: object,
    ties: object,
    descending: object,
    ignore_implicit_zeros: object = False,
    normal: bool | None = None,
) -> Rule:
    """Check a rule. `normal` admits only the Normal families, or only the others."""
    return Rule(
        _check_scores(scores, normal),
        check_option("ties", ties, _TIE_RULES),
        check_flag("descending", descending),
        check_flag("ignore_implicit_zeros", ignore_implicit_zeros),
    )


def check_option(name: str, value: object, options: Sequence[Option]) -> Option:
    """Return the option that equals `value`. `options` are the `get_args` of a `Literal`."""
    if isinstance(value, str) and value in options:
        return options[options.index(value)]
    ours = _translate(name, value)
    hint = f" Use {name}={ours!r}." if ours in options else ""
    refuse(name, value, _one_of(options), hint)


def check_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        refuse(name, value, "True or False")
    return bool(value)


def check_positive(name: str, value: object) -> float:
    if not is_number(value) or not 0 < value < np.inf:
        refuse(name, value, "a finite number above 0")
    return float(value)


def check_bandwidth(bandwidth: object, ties: str, fuzz: Floats) -> float:
    if not is_number(bandwidth) or not 0 <= bandwidth < np.inf:
        refuse("bandwidth", bandwidth, "a finite number that is not negative")
    if bandwidth and ties not in ("average", "midrank"):
        refuse("ties", ties, f"'average' or 'midrank' with bandwidth={bandwidth}")
    if bandwidth and fuzz.any():
        refuse("fuzz", fuzz.max().item(), f"0 with bandwidth={bandwidth}")
    return float(bandwidth)


def check_n_buckets(n_buckets: object, rule: Rule) -> int | None:
    if n_buckets is None:
        return None
    if not is_integer(n_buckets) or not 1 <= n_buckets <= 2**53:
        refuse("n_buckets", n_buckets, "None or an integer from 1 to 2**53")
    if rule.scores != "rank":
        refuse("scores", rule.scores, "'rank' when n_buckets is given")
    return int(n_buckets)


def check_n_jobs(n_jobs: object) -> int | None:
    if n_jobs is not None and (not is_integer(n_jobs) or n_jobs == 0):
        refuse("n_jobs", n_jobs, "None or an integer other than 0")
    return None if n_jobs is None else int(n_jobs)


def check_seed(random_state: object) -> None:
    if random_state is None or isinstance(
        random_state, np.random.RandomState | np.random.Generator
    ):
        return
    if not (is_integer(random_state) and 0 <= random_state < 2**32):
        allowed = "None, an integer from 0 to 2**32 - 1, or a NumPy RandomState or Generator"
        refuse("random_state", random_state, allowed)


def draw_seed(rule: Rule, random_state: RandomState) -> int:
    """Draw from `random_state`, but only if the rule needs it."""
    if rule.ties != "random":
        return 0
    if isinstance(random_state, np.random.Generator):
        return int.from_bytes(random_state.bytes(16))
    return int.from_bytes(check_random_state(random_state).bytes(16))


def is_number(value: object) -> TypeGuard[float]:
    """Say whether this is a real number. NumPy counts its durations among the integers."""
    if type(value) in (int, float):  # far quicker than asking an abstract class
        return True
    return isinstance(value, Real) and not isinstance(value, bool | np.timedelta64)


def is_integer(value: object) -> TypeGuard[int]:
    return type(value) is int or (isinstance(value, Integral) and is_number(value))


def refuse(name: str, value: object, allowed: str, hint: str = "") -> NoReturn:
    raise ValueError(f"{name} must be {allowed}; got {value!r}.{hint}")


def _check_scores(scores: object, normal: bool | None) -> FamilyName | float:
    names = {None: _ALL_FAMILIES, True: _NORMAL_FAMILIES, False: _RANK_FAMILIES}[normal]
    takes_offsets = normal is not False
    if isinstance(scores, str) and scores in names:
        return names[names.index(scores)]
    offset = float(scores) if is_number(scores) and 0 <= scores <= 0.5 else None
    if offset is not None and takes_offsets:
        return offset

    ours = _translate("scores", scores) if offset is None else scores
    hint = ""
    if ours in names:
        hint = f" Use scores={ours!r}."
    elif offset is not None or ours in _ALL_FAMILIES:
        other = "RankScoreTransformer" if normal else "NormalScoreTransformer"
        hint = f" Use {other}(scores={ours!r})."
    offsets = ", or an offset from 0 to 0.5" if takes_offsets else ""
    refuse("scores", scores, _one_of(names) + offsets, hint)


def _translate(name: str, value: object) -> str | None:
    if not isinstance(value, str):
        return None
    return _OUR_WORD.get(name, {}).get(value.lower(), value.lower())


def _one_of(options: Sequence[str]) -> str:
    return "one of " + ", ".join(repr(option) for option in options)
