"""Seeded properties: agreement with the naive reference, and invariances."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse

from sklearn_rankscores import rank_scores

from . import naive
from .helpers import FAMILIES, POOLING_RULES, assert_close, assert_same_model, column, transformer
from .strategies import EIGHTHS, TAME, any_numbers, readings, rules, vectors, weights_for

pytestmark = [
    pytest.mark.filterwarnings("ignore:Nothing to rank"),
]

NAIVE_RULES = {
    "families": [family for family in FAMILIES if family != "royston"],
    "ties": [*POOLING_RULES, "ordinal"],
}
COLUMNS = vectors(TAME) | any_numbers()
ANY_FUZZ = st.sampled_from([0, 0, 5e-324, 0.1, 1, 1e308])


@given(vectors(TAME), rules(**NAIVE_RULES), st.data())
def test_own_scores_match_the_naive_reference(x, rule, data):
    weights = data.draw(weights_for(x))
    if rule["ties"] == "ordinal" and weights is not None:
        weights = np.where(weights == 0, 0.75, weights)
    expected = naive.Column(x, **rule, weights=weights).own_scores()
    assert_close(rank_scores(x, **rule, sample_weight=weights), expected)
    assert_close(transformer(**rule).fit_transform(column(x), sample_weight=weights), expected)


@given(vectors(TAME), vectors(TAME), rules(**NAIVE_RULES), readings(["clip", "nan"]), st.data())
def test_new_values_match_the_naive_reference(x, new, rule, reading, data):
    weights = data.draw(weights_for(x, whole=rule["ties"] == "ordinal"))
    fitted = transformer(**rule, **reading).fit(column(x), sample_weight=weights)
    expected = naive.Column(x, **rule, weights=weights).transform(new, **reading)
    assert_close(fitted.transform(column(new)), expected)


@given(any_numbers(), any_numbers(), rules(["rank", "savage"], NAIVE_RULES["ties"], st.just(0)))
def test_every_number_type_matches_the_naive_reference(x, new, rule):
    reference, model = naive.Column(x, **rule), transformer(**rule)
    assert_close(model.fit_transform(column(x)), reference.own_scores())
    assert_close(model.transform(column(x)), reference.transform(x))
    assert_close(model.transform(column(new)), reference.transform(new))


@given(COLUMNS, COLUMNS, rules(fuzz=ANY_FUZZ), readings(["clip", "extrapolate"]), st.data())
def test_transform_is_monotone_and_never_nan(x, new, rule, reading, data):
    fitted = transformer(**rule, **reading).fit(column(x), sample_weight=data.draw(weights_for(x)))
    assume(fitted.n_samples_seen_[0] > 0)
    with np.errstate(all="ignore"):
        new = np.concatenate([x, new]).astype(float)
        new = np.sort([new, np.nextafter(new, np.inf), np.nextafter(new, -np.inf)], axis=None)
    new = new[~np.isnan(new)]
    scores = fitted.transform(column(new[::-1] if rule["descending"] else new))
    assert (scores[1:] >= scores[:-1]).all()


@given(COLUMNS, COLUMNS, rules(), readings())
def test_transform_does_not_depend_on_the_batch(x, new, rule, reading):
    fitted = transformer(**rule, **reading).fit(column(x))
    alone = np.concatenate([fitted.transform(column(new)[[i]]) for i in range(len(new))])
    assert_array_equal(fitted.transform(column(new)), alone)
    many = np.tile(column(new), (4096 // len(new) + 1, 1))
    assert_array_equal(fitted.transform(many)[: len(new)], alone)


@given(COLUMNS, rules(ties=POOLING_RULES, fuzz=ANY_FUZZ), readings(), st.data())
def test_fit_transform_is_fit_then_transform(x, rule, reading, data):
    X, weights = column(x), data.draw(weights_for(x))
    at_once, in_turn = transformer(**rule, **reading), transformer(**rule, **reading)
    assert_array_equal(
        at_once.fit_transform(X, sample_weight=weights),
        in_turn.fit(X, sample_weight=weights).transform(X),
    )
    assert_same_model(at_once, in_turn)


@given(COLUMNS, rules(ties=POOLING_RULES), st.data())
def test_row_order_does_not_matter(x, rule, data):
    order = data.draw(st.permutations(range(len(x))))
    assert_array_equal(rank_scores(x[order], **rule), rank_scores(x, **rule)[order])


@given(vectors(TAME), vectors(TAME), rules(), readings())
def test_descending_scores_the_negated_values(x, new, rule, reading):
    down = transformer(**rule | {"descending": True}, **reading, random_state=0)
    up = transformer(**rule | {"descending": False}, **reading, random_state=0)
    assert_array_equal(down.fit_transform(column(x)), up.fit_transform(column(-x)))
    assert_array_equal(down.transform(column(new)), up.transform(column(-new)))
    assert_array_equal(down.reference_values_[0], -up.reference_values_[0][::-1])


@given(COLUMNS, rules(fuzz=st.just(0)), readings(["clip", "raise", "extrapolate"]), st.data())
def test_reference_values_come_back_exactly(x, rule, reading, data):
    assume(x.dtype.itemsize != 4 or x.dtype.kind != "f")
    weights = data.draw(weights_for(x))
    weights = None if weights is None else np.where(weights == 0, 1.05, weights)
    if weights is not None and rule["scores"] == "percent_rank":
        weights = np.ceil(weights)  # light rows at either end are clipped to one score
    model = transformer(**rule, **reading)
    for scores in model.fit_transform(column(x), sample_weight=weights), model.transform(column(x)):
        assert_array_equal(model.inverse_transform(scores).ravel(), x.astype(float))


@given(vectors(TAME), rules(), readings())
def test_with_fuzz_a_value_of_the_same_group_comes_back(x, rule, reading):
    model = transformer(**rule, **reading)
    back = model.inverse_transform(model.fit_transform(column(x))).ravel()
    for group in naive.Column(x, fuzz=rule["fuzz"]).groups:
        assert all(group.first <= back[row] <= group.last for row in group.rows)


@given(
    COLUMNS, vectors(st.floats(-30, 30)), rules(fuzz=ANY_FUZZ), readings(["clip", "extrapolate"])
)
def test_the_inverse_is_monotone_and_never_nan(x, scores, rule, reading):
    fitted = transformer(**rule, **reading).fit(column(x))
    assume(fitted.n_samples_seen_[0] > 0)
    scores = np.sort(np.concatenate([scores, scores / 10, fitted.reference_scores_[0]]))
    values = fitted.inverse_transform(column(scores[::-1] if rule["descending"] else scores))
    assert (values[1:] >= values[:-1]).all()


@given(vectors(TAME), vectors(TAME), rules(), readings(), st.data())
def test_whole_weights_repeat_rows(x, new, rule, reading, data):
    weights = data.draw(weights_for(x, whole=True).filter(lambda w: w is not None))
    weighted = transformer(**rule, **reading).fit(column(x), sample_weight=weights)
    repeated = transformer(**rule, **reading).fit(column(np.repeat(x, weights)))
    assert_same_model(weighted, repeated)
    assert_array_equal(weighted.transform(column(new)), repeated.transform(column(new)))


@given(st.lists(COLUMNS, min_size=1, max_size=4), vectors(TAME), rules(), st.data())
def test_partial_fits_make_one_fit(chunks, new, rule, data):
    chunked, all_weights = transformer(**rule), []
    for chunk in chunks:
        weights = data.draw(weights_for(chunk))
        chunked.partial_fit(column(chunk), sample_weight=weights)
        all_weights.extend(np.ones(len(chunk)) if weights is None else weights)
    rows = [[value] for chunk in chunks for value in chunk.tolist()]
    at_once = transformer(**rule).fit(rows, sample_weight=all_weights)
    assert_same_model(chunked, at_once, rtol=1e-12)
    assert_close(chunked.transform(column(new)), at_once.transform(column(new)))


@given(vectors(TAME | st.just(0.0)), rules(), st.booleans(), st.data())
def test_sparse_input_gives_the_numbers_of_dense(x, rule, ignore_zeros, data):
    X, weights = np.column_stack([x, -x[::-1], 0 * np.isnan(x)]), data.draw(weights_for(x))
    models = [
        transformer(**rule, ignore_implicit_zeros=ignore_zeros, random_state=0) for _ in range(3)
    ]
    expected = models[0].fit_transform(X, sample_weight=weights)
    actual = models[1].fit_transform(sparse.csr_array(X), sample_weight=weights)
    assert_close(actual.toarray() if ignore_zeros else actual, expected)
    models[2].fit(sparse.csc_array(X), sample_weight=weights)
    assert_same_model(models[2], models[0], rtol=1e-12)
    assert_close(models[2].transform(X + 0.05), models[0].transform(X + 0.05))


@given(vectors(TAME), rules(ties=[*POOLING_RULES, "ordinal"]), st.data())
def test_groups_are_scored_on_their_own(x, rule, data):
    labels = st.lists(st.integers(0, 3), min_size=len(x), max_size=len(x))
    groups, weights = np.array(data.draw(labels)), data.draw(weights_for(x))
    scores = rank_scores(x, **rule, groups=groups, sample_weight=weights)
    for rows in (groups == label for label in set(groups)):
        own = np.ones(rows.sum()) if weights is None else weights[rows]
        alone = rank_scores(x[rows], **rule, sample_weight=own) if own.any() else np.nan
        assert_array_equal(scores[rows], alone)


@given(st.integers(0, 10**6), rules(), readings(), st.sampled_from([1e-3, 0.03, 0.3, 5]))
def test_max_error_holds_for_every_input(seed, rule, reading, max_error):
    rng = np.random.default_rng(seed)
    x = (rng.standard_cauchy(rng.integers(1, 600)) * 10).round(rng.integers(0, 4))
    x[rng.random(len(x)) < 0.002] = rng.choice([np.inf, -np.inf])
    weights = [None, rng.integers(1, 9, len(x)), rng.exponential(size=len(x))][seed % 3]
    full = transformer(**rule, **reading).fit(column(x), sample_weight=weights)
    thin = transformer(**rule, **reading, max_error=max_error).fit(column(x), sample_weight=weights)
    assert_same_model(thin, full.compact(max_error))

    edges = np.concatenate([x, x - rule["fuzz"], x + rule["fuzz"]])
    beside = [np.nextafter(edges, np.inf), np.nextafter(edges, -np.inf)]
    new = np.concatenate([edges, *beside, x + rng.normal(size=len(x)), [-1e30, 1e30]])
    twice = full.compact(0.9 * max_error).compact(max_error)
    for model in thin, twice:
        np.testing.assert_allclose(
            model.transform(column(new)), full.transform(column(new)), rtol=0, atol=max_error
        )


@given(vectors(EIGHTHS), vectors(TAME), rules(ties=POOLING_RULES, fuzz=st.just(0)), st.data())
def test_the_fitted_attributes_and_interp_are_transform(x, new, rule, data):
    model = transformer(**rule, max_error=data.draw(st.sampled_from([None, 0.5])))
    model.fit(column(x), sample_weight=data.draw(weights_for(x)))
    new = new[~np.isnan(new)].tolist() or [0]
    expected = np.interp(new, model.reference_values_[0], model.reference_scores_[0])
    assert_close(model.transform(column(new)), expected)
