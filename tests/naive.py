"""The behaviour of one column, written as slowly and plainly as possible.

Values and weights are exact fractions, and scores come from the textbook formulas. None
of it shares code with the package.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import accumulate, pairwise

import numpy as np
from scipy import special, stats

OFFSETS = {"blom": 3 / 8, "tukey": 1 / 3, "waerden": 0, "rankit": 1 / 2}
HALF = Fraction(1, 2)


def exactly(value):
    value = value.item() if isinstance(value, np.generic) else value
    return Fraction(value) if math.isfinite(value) else value


def minus(high, low):
    if high == low:
        return 0
    infinite = [v for v in (high, -low) if isinstance(v, float)]
    return infinite[0] if infinite else high - low


@cache
def score(family, r, n):
    if family == "savage":
        return special.digamma(float(n + 1)) - special.digamma(float(n - r + 1))
    if family == "exact":
        z = np.linspace(-15, 15, 6001)
        a, b = float(r), float(n - r + 1)
        log_density = (a - 1) * special.log_ndtr(z) + (b - 1) * special.log_ndtr(-z) - z**2 / 2
        return np.average(z, weights=special.softmax(log_density))
    if family == "percent_rank":
        return float(min(max((r - 1) / (n - 1), 0), 1)) if n > 1 else 0.0
    if family == "hazen":
        return float((r - HALF) / n)
    if family in ("rank", "fraction", "uniform"):
        return float(r / {"rank": 1, "fraction": n, "uniform": n + 1}[family])
    c = Fraction(OFFSETS.get(family, family))
    return stats.norm.ppf(float((r - c) / (n + 1 - 2 * c)))


def group_score(family, ties, below, weight, n):
    if family == "fraction" and weight < 1:
        return float((below + weight) / n)
    h = (min(weight, Fraction(1)) + 1) / 2
    if ties == "midrank":
        return score(family, below + (weight + 1) / 2, n)
    if ties == "min":
        return score(family, below + h, n)
    if ties == "max":
        return score(family, below + weight + 1 - h, n)
    cuts = [below + i for i in range(math.ceil(weight))] + [below + weight]
    pieces = [float(b - a) * score(family, (a + b + 1) / 2, n) for a, b in pairwise(cuts)]
    return math.fsum(pieces) / float(weight)


@dataclass
class Group:
    first: Fraction
    last: Fraction
    rows: list
    score: float = math.nan
    lowest: float = math.nan
    highest: float = math.nan
    span: tuple = ()


class Column:
    def __init__(self, x, scores="rank", ties="average", fuzz=0, descending=False, weights=None):
        self.sign = -1 if descending else 1
        self.fuzz = Fraction(fuzz)
        self.x = [self.sign * exactly(value) for value in x]
        weights = [Fraction(1)] * len(x) if weights is None else list(map(exactly, weights))
        rows = [i for i, value in enumerate(self.x) if value == value and weights[i] > 0]
        mean = sum(weights[i] for i in rows) / max(len(rows), 1)
        if 0 < mean < 1 - 1e-12 and scores != "rank":
            # Rounded, as a weight of exactly 1 and one a hair below it can score far apart.
            weights = [Fraction(float(weight / mean)) for weight in weights]

        self.groups = []
        for i in sorted(rows, key=self.x.__getitem__):
            if not self.groups or minus(self.x[i], self.groups[-1].last) > self.fuzz:
                self.groups.append(Group(self.x[i], self.x[i], []))
            self.groups[-1].last = self.x[i]
            self.groups[-1].rows.append(i)

        self.row_scores = {}
        n, below = sum(weights[i] for i in rows), Fraction(0)
        for number, group in enumerate(self.groups, start=1):
            weight = sum(weights[i] for i in group.rows)
            if ties == "dense":
                group.score = score(scores, Fraction(number), Fraction(len(self.groups)))
            else:
                group.score = group_score(scores, ties, below, weight, n)
            group.lowest = group.highest = group.score
            group.span = group.score, group.score
            if ties != "dense":
                group.span = [group_score(scores, end, below, weight, n) for end in ("min", "max")]
            if ties == "ordinal":
                group.lowest, group.highest = group.span
            for i in sorted(group.rows):
                own = group_score(scores, "average", below, weights[i], n)
                self.row_scores[i] = own if ties == "ordinal" else group.score
                below += weights[i]

    def own_scores(self):
        new = self.transform([self.sign * value for value in self.x])
        return [self.row_scores.get(i, score) for i, score in enumerate(new)]

    def transform(self, values, interpolation="linear", out_of_bounds="clip"):
        return [self._one(self.sign * exactly(v), interpolation, out_of_bounds) for v in values]

    def _one(self, x, interpolation, out_of_bounds):
        if x != x or not self.groups:
            return math.nan
        distances = [max(minus(g.first, x), minus(x, g.last), 0) for g in self.groups]
        if min(distances) <= self.fuzz:
            return self.groups[distances.index(min(distances))].score
        under = [group for group in self.groups if group.last < x]
        over = [group for group in self.groups if group.first > x]
        if interpolation == "quantile":
            under, over = (
                [
                    replace(g, lowest=min(g.span[0], g.score), highest=max(g.span[1], g.score))
                    for g in side
                ]
                for side in (under, over)
            )
        if not (under and over):
            end = under[-1].highest if under else over[0].lowest
            if out_of_bounds == "extrapolate":
                return end + self._along_the_chord(x, under or over, is_above=bool(under))
            return end if out_of_bounds == "clip" else math.nan

        past = minus(minus(x, under[-1].last), self.fuzz)
        short = minus(minus(over[0].first, x), self.fuzz)
        if math.inf in (past, short):
            linear = HALF if past == short else past == math.inf
        else:
            linear = past / (past + short)
        shares = {"lower": 0, "higher": 1, "midpoint": HALF, "nearest": short < past}
        share = float(shares.get(interpolation, linear))
        return under[-1].highest + share * (over[0].lowest - under[-1].highest)

    def _along_the_chord(self, x, groups, is_above):
        """Return the rise beyond an end. Its slope is over a quarter of the gaps, or two."""
        finite = [group for group in groups if abs(group.first) != math.inf]
        n_gaps = len(finite) - 1
        if n_gaps < 1:
            return 0
        steps = min(max(n_gaps // 4, 2), n_gaps)
        if is_above:
            inner, outer = finite[-1 - steps], finite[-1]
            slope = Fraction(outer.highest - inner.highest) / (outer.last - inner.last)
            return float(slope * (x - outer.last - self.fuzz))
        outer, inner = finite[0], finite[steps]
        slope = Fraction(inner.lowest - outer.lowest) / (inner.first - outer.first)
        return float(slope * (x - outer.first + self.fuzz))


def fence_by_weight(values, weights):
    """Return the range outside which exact, ascending values are wild."""
    # Weights such as 0.1 stand for decimals, which add up to a half where their floats may not.
    weights = [Fraction(f"{weight:.12g}") for weight in weights]
    total = sum(weights)
    up_to = accumulate(weights)
    median = next(value for value, part in zip(values, up_to, strict=True) if 2 * part >= total)
    at_distance = Counter()
    for value, weight in zip(values, weights, strict=True):
        if value != median:
            at_distance[abs(value - median)] += weight
    others = beyond = at_distance.total()
    for distance, following in pairwise(sorted(at_distance)):
        beyond -= at_distance[distance]
        if following > 5 * distance and 2 * beyond <= others and 4 * beyond <= total:
            return median - distance, median + distance
    return values[0], values[-1]


def weight_around(x, bandwidth, weights=None, chosen=slice(None), fences=("weight", "count")):
    """Return the smoothed weight below and above the chosen distinct values."""
    weights = np.ones(len(x)) if weights is None else np.asarray(weights, dtype=float)
    present = ~np.isnan(x) & (weights > 0)
    values, which = np.unique(x[present], return_inverse=True)
    w, finite = np.bincount(which, weights[present]), np.isfinite(values)
    below, above = w.cumsum() - w / 2, w[::-1].cumsum()[::-1] - w / 2
    if finite.sum() < 2:
        return below[chosen], above[chosen]
    z = np.sign(above - below) * special.ndtri(np.minimum(below, above) / w.sum())
    exact = list(map(Fraction, values[finite].tolist()))
    least, most = fence_by_weight(exact, w[finite]) if "weight" in fences else (exact[0], exact[-1])
    tame = [value for value in exact if least <= value <= most]
    k = math.ceil(len(tame) / 50) if "count" in fences and len(tame) > 3 else 0
    lo, hi = tame[k], tame[-1 - k]
    c = [min(max(value, least), most) for value in exact]
    c = [min(max(value, lo - 2 * (hi - lo)), hi + 2 * (hi - lo)) for value in c]
    middle = c[np.abs(z[finite]).argmin()]

    def in_ranges(value):  # a wild value can be more ranges out than a float holds
        return float(min(max((value - middle) / (hi - lo), -1e300), 1e300))

    u = values.astype(float)
    u[finite] = list(map(in_ranges, exact))
    (_, cov), (_, var) = np.cov(list(map(in_ranges, c)), z[finite], aweights=w[finite], bias=True)
    places = np.arange(len(u))
    with np.errstate(invalid="ignore", over="ignore"):
        distance = (u[chosen, None] - u) / (bandwidth * cov / var)
    is_wild = (np.abs(u[chosen, None]) > 1e15) & (u[chosen, None] == u)
    distance[is_wild] = 99 * np.sign(places[chosen, None] - places)[is_wild]
    return special.ndtr(distance) @ w, special.ndtr(-distance) @ w


def rankits(x, bandwidth, weights=None, chosen=slice(None), fences=("weight", "count")):
    below, above = weight_around(x, bandwidth, weights, chosen, fences)
    z = np.sign(above - below) * special.ndtri(np.minimum(below, above) / (below + above))
    return z * np.hypot(1, bandwidth)
