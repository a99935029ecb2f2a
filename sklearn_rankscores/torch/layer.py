"""`ScoreLayer`, and its saved state."""

import numpy as np
import torch

from .._api.base_transformer import BaseScoreTransformer, check_transformer
from .._api.conventions import get_fitted
from .._api.grouped import GroupedScoreTransformer
from .._core.gaps import CurveOptions, Interpolation, Knots, OutOfBoundsRule, Tensor
from .._input import checks as check
from .._input.parameters import read_options
from .._model.portable import PortableCurves
from .kernels import BatchedSearch, Constants, merged_in_float32, needs_slopes, with_slopes

# The format of the `state_dict`: its tensors, the entries of the tensor `settings` in their order,
# and the options that it saves as their positions. A released format never changes.
_FORMAT = 1
_FLOATS = ("values", "scores", "copies", "fuzz", "tails")
_SAVED = (*_FLOATS, "first", "last", "is_empty", "settings")
_OPTIONAL = ("copies", "fuzz", "is_empty")
_SETTINGS = (
    "format",
    "dim",
    "interpolation",
    "out_of_bounds",
    "descending",
    "ignores_zeros",
    "is_bounded",
    "gives_ranks",
    "inverts_to_float32",
    "has_limits",
)
_INTERPOLATIONS: tuple[Interpolation, ...] = (
    "linear",
    "quantile",
    "lower",
    "higher",
    "midpoint",
    "nearest",
)
_RULES: tuple[OutOfBoundsRule, ...] = ("clip", "nan", "extrapolate")


class ScoreLayer(Constants):
    """Apply a fitted transformer's curves to tensors, on their device and with gradients.

    ``layer(x)`` is `transform`, and ``layer.inverse(scores)`` is `inverse_transform`. The layer has
    its own copy of the curves, and no parameters to train. Move it with `to`, as any module.
    Casting a network, or autocast, never rounds the curves.

    Parameters
    ----------
    transformer : RankScoreTransformer or NormalScoreTransformer, default=None
        A fitted transformer. None makes an empty layer, for `load_state_dict` to fill. A loaded
        state brings its own `dim` and `dtype`.
    dim : int, default=-1
        The dimension along which the columns lie, such as 1 for the channels of images.
    dtype : torch.dtype, default=torch.float64
        What it computes in. `torch.float32` is for devices that lack float64, and merges
        training values that round alike.

    Notes
    -----
    Gradients are the curve's slopes, and 0 where it is flat or the input is missing. On a training
    value that is the slope to its right, or to its left at the top. A full model's slopes are
    noisy, as each is that of one gap. Those of ``transformer.compact(0.01)`` are far smoother.

    Examples
    --------
    >>> import torch
    >>> from sklearn_rankscores import RankScoreTransformer
    >>> from sklearn_rankscores.torch import ScoreLayer
    >>> layer = ScoreLayer(RankScoreTransformer().fit([[10], [20], [40]]))
    >>> layer(torch.tensor([[15.0], [40.0]]))
    tensor([[1.5000],
            [3.0000]])
    """

    # A pickled network names the class by its public path, so that this module can move.
    __module__ = "sklearn_rankscores.torch"

    def __init__(
        self,
        transformer: BaseScoreTransformer | None = None,
        *,
        dim: int = -1,
        dtype: torch.dtype = torch.float64,
    ) -> None:
        super().__init__()
        if not check.is_integer(dim):
            check.refuse("dim", dim, "an integer")
        if dtype not in (torch.float64, torch.float32):
            check.refuse("dtype", dtype, "torch.float64 or torch.float32")
        self._settings: dict[str, int] = {}
        # This shows where the network is, also to an empty layer.
        self.register_buffer("place", torch.empty(0), persistent=False)
        if transformer is not None:
            self._fill(_state_of(transformer, dim, dtype == torch.float32), self.place.device)

    def forward(self, x: Tensor) -> Tensor:
        """Return the scores of values, in their float type. Plain ranks have at least float32.

        Parameters
        ----------
        x : Tensor
            Of any number of dimensions, with the columns along `dim`.

        Returns
        -------
        scores : Tensor of the shape of `x`
            NaN where `x` is.
        """
        scores = self._read(x, is_inverse=False)
        dtype = x.dtype if x.is_floating_point() else torch.get_default_dtype()
        if self._settings["gives_ranks"]:
            dtype = torch.promote_types(dtype, torch.float32)
        return _contiguous_copy(scores, dtype)

    def inverse(self, scores: Tensor) -> Tensor:
        """Return the values that have these scores.

        Parameters
        ----------
        scores : Tensor
            Of any number of dimensions, with the columns along `dim`.

        Returns
        -------
        values : Tensor of the shape of `scores`
            float32 if Normal scores and their training table both were, and otherwise in `dtype`.
        """
        if self._settings.get("has_limits"):
            raise ValueError(
                "ScoreLayer cannot invert with limits. Build it from a transformer with "
                "limits=None, or call that transformer's inverse_transform."
            )
        values = self._read(scores, is_inverse=True)
        stays_float32 = self._settings["inverts_to_float32"] and scores.dtype == torch.float32
        return _contiguous_copy(values, torch.float32 if stays_float32 else values.dtype)

    def _read(self, given: Tensor, is_inverse: bool) -> Tensor:
        self._check_input(given)
        if self.values.device != self.place.device:  # `DataParallel` moves only buffers
            self.to(self.place.device)
        dim, dtype = self._settings["dim"], self.values.dtype
        moved = _contiguous_copy(given, dtype).movedim(dim, 0)
        block = moved.contiguous().view(moved.shape[0], -1)
        curves, search = self._curves(), self.by_score if is_inverse else self.by_value
        is_float32 = given.dtype == torch.float32 and dtype == torch.float64
        read = curves.values if is_inverse else curves.scores
        result = read(torch, search, block.detach(), is_float32)
        if needs_slopes(block):
            result = with_slopes(result, block, curves, search, is_inverse, is_float32)
        return result.reshape(moved.shape).movedim(0, dim)

    def _check_input(self, given: Tensor) -> None:
        if not self._settings:
            raise ValueError("This ScoreLayer is empty. Give it a transformer, or load its state.")
        if not isinstance(given, torch.Tensor):
            raise TypeError(f"ScoreLayer takes a real tensor; got {type(given).__name__}.")
        if given.is_complex() or given.layout != torch.strided:
            found = f"{given.dtype}, {given.layout}"
            raise TypeError(f"ScoreLayer takes a real tensor that is dense; got {found}.")
        dim, n_columns = self._settings["dim"], self.column.shape[0]
        if not -given.ndim <= dim < given.ndim or given.shape[dim] != n_columns:
            raise ValueError(
                f"ScoreLayer was fitted on {n_columns} columns, which must lie along dim={dim}; "
                f"got shape {tuple(given.shape)}."
            )

    def _curves(self) -> PortableCurves:
        own = self._settings
        is_bounded = bool(own["is_bounded"])
        return PortableCurves(
            Knots(self.values, self.scores, self.fuzz, self.tails, self.copies, is_bounded),
            self.column,
            self.first,
            self.last,
            self.is_empty,
            CurveOptions(_INTERPOLATIONS[own["interpolation"]], _RULES[own["out_of_bounds"]]),
            bool(own["descending"]),
            bool(own["ignores_zeros"]),
        )

    def _fill(self, state: dict[str, Tensor], device: torch.device) -> None:
        settings = state["settings"].tolist()
        if settings[0] > _FORMAT:
            raise ValueError(
                f"This ScoreLayer was saved in format {settings[0]}, and this release reads "
                f"formats up to {_FORMAT}. Upgrade sklearn-rankscores."
            )
        first, last = state["first"], state["last"]
        self.by_value = BatchedSearch(state["values"], first, last).to(device)
        self.by_score = BatchedSearch(state["scores"][0], first, last).to(device)
        self.column = torch.arange(len(first), device=device)[:, None]
        self.place: Tensor = torch.empty(0, device=device)
        for name in _SAVED:
            setattr(self, name, state[name].to(device, copy=True) if name in state else None)
        self._settings = dict(zip(_SETTINGS, settings, strict=True))

    def _save_to_state_dict(self, state: dict[str, Tensor], prefix: str, keep_vars: bool) -> None:
        """Give copies, as some ways of averaging weights write into a `state_dict`."""
        for name in _SAVED:
            if (tensor := getattr(self, name, None)) is not None:
                state[prefix + name] = tensor.clone()

    def _load_from_state_dict(
        self,
        state: dict[str, Tensor],
        prefix: str,
        metadata: object,
        strict: bool,
        missing: list[str],
        unexpected: list[str],
        errors: list[str],
    ) -> None:
        """Take the size of the saved layer, which PyTorch would hold against this one's."""
        own = {key.removeprefix(prefix): state[key] for key in state if key.startswith(prefix)}
        unexpected += [prefix + name for name in own if name not in _SAVED]
        if lacking := [name for name in _SAVED if name not in {*own, *_OPTIONAL}]:
            missing += [prefix + name for name in lacking]
        else:
            self._fill(own, own["settings"].device if self.place.is_meta else self.place.device)

    def extra_repr(self) -> str:
        if not self._settings:
            return ""
        return f"{len(self.column)} columns, dim={self._settings['dim']}, dtype={self.values.dtype}"


def _contiguous_copy(tensor: Tensor, dtype: torch.dtype) -> Tensor:
    """Always copy: asking if it is contiguous would tie an exported graph to one batch size."""
    return tensor.clone(memory_format=torch.contiguous_format).to(dtype)


def _state_of(transformer: BaseScoreTransformer, dim: int, is_float32: bool) -> dict[str, Tensor]:
    if isinstance(transformer, GroupedScoreTransformer):
        raise ValueError(
            "Cannot make a ScoreLayer: it cannot match the labels of groups. Make one of each "
            "transformer_for(label), and choose among them."
        )
    check_transformer(transformer, "transformer")
    fitted = get_fitted(transformer)
    options = read_options(transformer, fitted.schema)
    if obstacle := fitted.why_only_on_the_host(options):
        raise ValueError("Cannot make a ScoreLayer: {}. {}.".format(*obstacle))
    rule, curve = fitted.model.rule, fitted.model.curve(options.has_spans)
    curves = PortableCurves.of(merged_in_float32(curve) if is_float32 else curve, rule, options)
    settings = {
        "format": _FORMAT,
        "dim": dim,
        "interpolation": _INTERPOLATIONS.index(options.interpolation),
        "out_of_bounds": _RULES.index(options.out_of_bounds),
        "descending": rule.descending,
        "ignores_zeros": rule.ignore_implicit_zeros,
        "is_bounded": curves.knots.is_bounded,
        "gives_ranks": rule.scores == "rank",
        "inverts_to_float32": rule.output_dtype(fitted.schema.is_float32) == "float32",
        "has_limits": options.limits is not None and not np.isnan(options.limits.ends).all(),
    }
    arrays = curves.knots._asdict() | curves._asdict()
    arrays["settings"] = np.array([settings[name] for name in _SETTINGS], dtype=np.int64)
    state = {name: torch.from_numpy(arrays[name]) for name in _SAVED if arrays[name] is not None}
    if is_float32:
        state |= {name: state[name].float() for name in _FLOATS if name in state}
    return state
