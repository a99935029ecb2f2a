"""`ScoreLayer` against the transformer that it copies, and inside a network."""

import copy
import io

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from torch import nn

from sklearn_rankscores import GroupedScoreTransformer, NormalScoreTransformer, RankScoreTransformer
from sklearn_rankscores.torch.layer import ScoreLayer

from ..helpers import DATA, column
from . import SETTINGS, awkward_table, fitted, new_rows

pytestmark = pytest.mark.filterwarnings("ignore:Nothing to rank")


@pytest.fixture(params=["cpu", *["cuda"] * torch.cuda.is_available()])
def device(request):
    return request.param


def gradient(function, x):
    x = torch.as_tensor(x).detach().clone().requires_grad_()
    function(x).backward(torch.ones_like(function(x)))
    return x.grad.cpu().numpy()


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
@pytest.mark.parametrize("is_bounded", [False, True])
def test_every_setting_agrees_with_the_transformer(settings, is_bounded, device):
    X = awkward_table(is_bounded)
    model = fitted(settings, X)
    layer = ScoreLayer(model).to(device)
    scores = np.vstack([model.transform(X[:150]), new_rows(X)])
    for dtype, tolerance in (torch.float64, 1e-12), (torch.float32, 2e-7):
        for ours, theirs, rows in [
            (layer, model.transform, new_rows(X)),
            (layer.inverse, model.inverse_transform, scores),
        ]:
            given = torch.tensor(rows).to(dtype)
            result = ours(given.to(device)).cpu()
            expected = torch.tensor(theirs(given.numpy())).to(result.dtype)
            assert_allclose(result, expected, rtol=tolerance, atol=0)
            tracked = given.to(device).requires_grad_()
            assert_array_equal(ours(tracked).detach().cpu(), result)
            assert not np.isnan(gradient(ours, given.to(device))).any()


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_gradients_are_the_slopes(settings, rng):
    model = fitted(settings, awkward_table(is_bounded=True)[:80])
    layer, x, step = ScoreLayer(model), 2 * rng.normal(size=(60, 8)), 1e-8
    scores = np.nan_to_num(model.transform(x)) + 0.03 * rng.normal(size=x.shape)
    for ours, theirs, at in (
        (layer, model.transform, x),
        (layer.inverse, model.inverse_transform, scores),
    ):
        slopes = np.nan_to_num((theirs(at + step) - theirs(at - step)) / (2 * step))
        assert_allclose(gradient(ours, at), slopes, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("sign", [1, -1])
def test_on_a_knot_the_slope_is_that_to_the_right_or_at_the_top_to_the_left(dtype, sign):
    X = column([0.7, 1.7, 3.7, 7.7])
    layer = ScoreLayer(RankScoreTransformer("uniform", descending=sign < 0).fit(X))
    slopes = sign * 0.2 / np.array([1, 2, 4, 4])
    assert_allclose(gradient(layer, X.astype(dtype)).ravel(), slopes, rtol=1e-6)
    runs = [1, 2, 4, 4] if sign > 0 else [-4, -2, -1, -1]
    scores = column([0.2, 0.4, 0.6, 0.8], dtype)
    assert_allclose(gradient(layer.inverse, scores).ravel(), 5 * np.array(runs), rtol=1e-6)


def test_a_compact_models_slopes_are_near_the_true_ones(rng):
    model, x = (
        NormalScoreTransformer().fit(rng.lognormal(size=(100_000, 1))),
        np.exp(column(stats.norm.ppf(np.arange(5, 96) / 100))),
    )
    assert np.ptp(gradient(ScoreLayer(model), x) * x) > 2
    assert_allclose(gradient(ScoreLayer(model.compact(0.01)), x), 1 / x, rtol=0.25)


@pytest.mark.parametrize("dim", [0, 1, -1])
def test_the_columns_lie_along_any_dimension(rng, dim, device):
    X = rng.normal(size=(40, 3)) + np.array([0, 5, 10])
    model = NormalScoreTransformer().fit(X)
    layer = ScoreLayer(model, dim=dim).to(device)
    x = torch.tensor(X, device=device).reshape(2, 4, 5, 3).movedim(-1, dim)
    scores = layer(x)
    assert scores.is_contiguous()
    assert scores.device == x.device
    assert_array_equal(scores.movedim(dim, -1).reshape(40, 3).cpu(), model.transform(X))
    assert torch.equal(layer.inverse(scores), x)
    for wrong in torch.ones(2, 2, 2), torch.tensor(1.0):
        with pytest.raises(ValueError, match=f"3 columns, which must lie along dim={dim}"):
            layer(wrong)


def test_one_row_and_no_rows():
    layer = ScoreLayer(RankScoreTransformer().fit([[1, 5], [2, 6]]))
    assert layer(torch.tensor([2, 5])).tolist() == [2, 1]
    assert layer(torch.empty(0, 2)).shape == (0, 2)


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float32, torch.int64])
def test_dtypes(dtype):
    X, x = column(np.arange(5000)), torch.tensor([[64]]).to(dtype)
    normal, ranks = NormalScoreTransformer().fit(X), RankScoreTransformer().fit(X)
    scores = ScoreLayer(normal)(x)
    assert scores.dtype == (dtype if dtype.is_floating_point else torch.float32)
    assert scores == torch.tensor(normal.transform([[64]])).to(scores.dtype)
    assert ScoreLayer(ranks)(x).dtype == torch.float32
    assert ScoreLayer(normal).inverse(scores).dtype == torch.float64
    narrow = ScoreLayer(normal.fit(X.astype(np.float32))).inverse(scores)
    assert (narrow.dtype == torch.float32) == (scores.dtype == torch.float32)


@pytest.mark.parametrize(
    "cast",
    [
        nn.Module.half,
        nn.Module.float,
        lambda net: net.to(torch.bfloat16),
        lambda net: net.type(torch.half),
    ],
)
def test_casting_a_network_never_rounds_the_curves(cast):
    seconds = column(1.7e9 + np.arange(600))
    network = cast(nn.Sequential(ScoreLayer(RankScoreTransformer().fit(seconds))))
    with torch.autocast("cpu"):
        assert_array_equal(network(torch.tensor(seconds)), column(np.arange(1, 601)))


@pytest.mark.parametrize("interpolation", ["linear", "quantile"])
def test_float32_merges_the_values_that_round_alike(rng, interpolation):
    X = np.column_stack([1.7e9 + np.arange(600), rng.normal(size=600).round(1)])
    model = RankScoreTransformer(interpolation=interpolation)
    layer, x = ScoreLayer(model.fit(X), dtype=torch.float32), torch.tensor(X).float()
    assert torch.float64 not in {buffer.dtype for buffer in layer.buffers()}
    assert_allclose(layer(x), stats.rankdata(x, axis=0), rtol=1e-6)
    assert torch.equal(layer.inverse(layer(x)), x)


def test_a_state_loads_into_a_layer_of_any_size(device):
    X = awkward_table()
    model = fitted(SETTINGS[-4], X)
    saved, x = io.BytesIO(), torch.tensor(new_rows(X).T, device=device)
    network = nn.Sequential(ScoreLayer(model, dim=0)).to(device)
    torch.save(network.state_dict(), saved)
    for other in ScoreLayer(), ScoreLayer(RankScoreTransformer(fuzz=1).fit([[1], [5]])):
        saved.seek(0)
        loaded = nn.Sequential(other).to(device)
        loaded.load_state_dict(torch.load(saved))
        assert_array_equal(copy.deepcopy(loaded)(x).cpu(), network(x).cpu())
    state = network.state_dict()
    with pytest.raises(ValueError, match=r"format 99.*Upgrade"):
        network.load_state_dict(state | {"0.settings": state["0.settings"] + 98})
    with pytest.raises(ValueError, match="is empty"):
        ScoreLayer()(x)


@pytest.mark.parametrize("name", ["plain", "every buffer"])
def test_a_released_state_gives_its_results(name):
    state, x, scores, values = torch.load(DATA / "format_7" / "layers.pt")[name]
    layer = ScoreLayer()
    layer.load_state_dict(state)
    assert_allclose(layer(x), scores, rtol=1e-6)
    assert_allclose(layer.inverse(scores), values, rtol=1e-12)


def test_the_size_follows_the_values_kept(rng):
    X = np.column_stack([rng.normal(size=20_000), rng.integers(0, 2, (20_000, 100))])
    layer = ScoreLayer(NormalScoreTransformer().fit(X))
    assert sum(each.numel() for each in layer.state_dict().values()) < 2.1 * 20_200
    assert sum(each.numel() for each in layer.buffers()) < 4.2 * 20_200


@pytest.mark.parametrize("settings", SETTINGS[::7], ids=str)
def test_nothing_waits_for_the_device(settings):
    layer = ScoreLayer(fitted(settings, awkward_table())).to("meta")
    x = torch.empty(5, 8, device="meta", requires_grad=True)
    layer.inverse(layer(x)).sum().backward()
    assert x.grad.is_meta


class ThereAndBack(nn.Module):
    def __init__(self, settings):
        super().__init__()
        self.layer = ScoreLayer(fitted(settings, awkward_table()))

    def forward(self, x):
        return self.layer.inverse(0.75 * self.layer(x))


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
@pytest.mark.parametrize("settings", [SETTINGS[0], SETTINGS[32]], ids=str)
def test_compiled_and_exported_for_any_batch(settings, device):
    network = ThereAndBack(settings).to(device)
    x = torch.tensor(new_rows(awkward_table()), device=device)
    saved, batch = io.BytesIO(), torch.export.Dim("batch")
    torch.export.save(torch.export.export(network, (x[:9],), dynamic_shapes=[{0: batch}]), saved)
    saved.seek(0)
    compiled = torch.compile(network, fullgraph=True, dynamic=True)
    for each in compiled, torch.export.load(saved).module():
        for rows in x, x[:1], x[:17]:
            assert_allclose(each(rows).cpu(), network(rows).cpu(), rtol=1e-12)
    traced = torch.compile(network, fullgraph=True, backend="aot_eager")
    assert_allclose(gradient(traced, x), gradient(network, x), rtol=1e-9)


def test_what_a_layer_cannot_do_is_refused_with_the_way_out():
    days = pd.DataFrame({"day": pd.to_datetime(["2020", "2021"])})
    for model, message in [
        (RankScoreTransformer(out_of_bounds="raise").fit([[1]]), "Set out_of_bounds='nan'"),
        (RankScoreTransformer().fit(days), "'day' is of kind 'instant'"),
        (RankScoreTransformer().fit([[2**60 + 1]]), "Subtract an offset"),
        (GroupedScoreTransformer(RankScoreTransformer(), 0).fit([[0, 1]]), "transformer_for"),
        (RankScoreTransformer(), "not fitted"),
    ]:
        with pytest.raises(ValueError, match=message):
            ScoreLayer(model)
    limited = ScoreLayer(NormalScoreTransformer(limits=(0, 9)).fit([[1], [2], [3]]))
    assert limited(torch.tensor([[2.0]])) == 0
    with pytest.raises(ValueError, match="limits=None"):
        limited.inverse(torch.zeros(1, 1))
    with pytest.raises(ValueError, match="dtype must be"):
        ScoreLayer(dtype=torch.float16)
    with pytest.raises(TypeError, match="real tensor; got ndarray"):
        limited(np.ones((1, 1)))


def _uneven_layer():
    X = np.array([[1.0, 1], [2, 1], [3, 2], [4, 2], [np.inf, 2]])
    return ScoreLayer(RankScoreTransformer().fit(X)), torch.tensor(X)


@pytest.mark.parametrize("decay", [0.9, 0.999])
def test_averaging_a_networks_weights_leaves_the_curves(decay):
    layer, X = _uneven_layer()
    average = torch.optim.swa_utils.get_ema_multi_avg_fn(decay)
    averaged = torch.optim.swa_utils.AveragedModel(layer, use_buffers=True, multi_avg_fn=average)
    for _ in range(3):
        averaged.update_parameters(layer)
        for tensor in averaged.module.state_dict().values():
            tensor.zero_()
    assert averaged(X).T.tolist() == [[1, 2, 3, 4, 5], [1.5, 1.5, 4, 4, 4]]


def test_the_curves_follow_a_wrapper_that_moves_only_buffers():
    layer, X = _uneven_layer()
    for name, buffer in layer.named_buffers():
        setattr(layer, name, buffer.to("meta"))
    assert layer(X.to("meta")).is_meta


@pytest.mark.filterwarnings("ignore:.*(torch.jit.script|non-contiguous|batching rule)")
def test_every_way_to_a_gradient_gives_the_slopes():
    layer, X = _uneven_layer()
    row, slopes = X[0], torch.tensor([1, 2.5], dtype=torch.float64)
    for jacobian in torch.func.jacfwd, torch.func.jacrev:
        assert torch.equal(jacobian(layer)(row), slopes.diag())
    with torch.autograd.forward_ad.dual_level():
        dual = layer(torch.autograd.forward_ad.make_dual(row, torch.ones_like(row)))
        assert torch.equal(torch.autograd.forward_ad.unpack_dual(dual).tangent, slopes)
    rows = X[:2].clone().requires_grad_()
    torch.vmap(layer)(rows).sum().backward()
    assert torch.equal(rows.grad, slopes.expand(2, 2))


def test_a_state_that_is_not_whole_is_refused():
    state = _uneven_layer()[0].state_dict()
    with pytest.raises(RuntimeError, match=r'Unexpected key.*"other"'):
        ScoreLayer().load_state_dict(state | {"other": state["scores"]})
    del state["scores"]
    for each in state, {}:
        with pytest.raises(RuntimeError, match=r'Missing key.*"scores"'):
            ScoreLayer().load_state_dict(each)
