"""The tasks of one pass over a collection, as a single layer of Dask's graph.

Each call of `dask.delayed` would be a layer of its own, and Dask's culling is quadratic in those.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from operator import getitem
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from .._core.arrays import slices
from .._extras import import_extra

if TYPE_CHECKING:
    from dask.delayed import Delayed
    from dask.task_spec import TaskRef

dask = import_extra("dask", extra="dask")
_spec = import_extra("dask.task_spec", extra="dask")
_HighLevelGraph = import_extra("dask.highlevelgraph", extra="dask").HighLevelGraph

PARTS_PER_MERGE = 8


class Graph:
    """Each method that adds a task returns a reference to its result, for later tasks to take."""

    def __init__(self) -> None:
        self._token = uuid4().hex
        self._tasks: dict[object, object] = {}
        self._sources: list[Delayed] = []

    def copy(self) -> Graph:
        """Return a graph that has these tasks, and can be given others."""
        graph = Graph()
        graph._tasks, graph._sources = dict(self._tasks), list(self._sources)
        return graph

    def read(self, partitions: Sequence[Delayed]) -> list[TaskRef]:
        """Refer to the results of one call of `to_delayed`, which all have the same graph."""
        self._sources.append(partitions[0])
        return [_spec.TaskRef(partition.key) for partition in partitions]

    def share(self, value: object) -> TaskRef:
        """Send a value to each worker once, and not with every task."""
        return self._add("shared", _spec.DataNode, value)

    def call(self, function: Callable[..., object], *args: object) -> TaskRef:
        return self._add(function.__name__.strip("_"), _spec.Task, function, *args)

    def unpack(self, results: TaskRef, n_results: int) -> list[TaskRef]:
        """Take a list apart, so that each of its items can be moved or freed on its own."""
        return [self.call(getitem, results, i) for i in range(n_results)]

    def merge_in_a_tree(
        self, merge: Callable[..., object], parts: Sequence[TaskRef], *shared: object
    ) -> TaskRef:
        """Call ``merge(*shared, *parts)``, a few parts at a time."""
        while True:
            parts = [
                self.call(_merge_filled, merge, len(shared), *shared, *parts[run])
                for run in slices(len(parts), PARTS_PER_MERGE)
            ]
            if len(parts) == 1:
                return parts[0]

    def compute(self, wanted: Sequence[TaskRef], progress: bool) -> list[Any]:
        """Bring these results to the client, from whichever scheduler is active."""
        keys = [each.key for each in wanted]
        graph = _HighLevelGraph.from_collections(self._token, self._tasks, self._sources).cull(keys)
        get = dask.base.get_scheduler(collections=self._sources)
        client: Any = getattr(get, "__self__", None)
        if not hasattr(client, "gather"):  # a local scheduler
            diagnostics = import_extra("dask.diagnostics", extra="dask")
            with diagnostics.ProgressBar() if progress else nullcontext():
                return list(get({key: _as_task(key, node) for key, node in graph.items()}, keys))
        if not progress:
            return list(get(graph, keys))
        futures = client.get(graph, keys, sync=False)
        import_extra("distributed", extra="dask").progress(futures, notebook=False)
        return list(client.gather(futures))

    def _add(self, name: str, make_node: Callable[..., object], *args: object) -> TaskRef:
        key = f"{name}-{self._token}", len(self._tasks)
        self._tasks[key] = make_node(key, *args)
        reference: TaskRef = _spec.TaskRef(key)
        return reference


def _as_task(key: object, node: object) -> object:
    """Wrap data as a task, or a local scheduler goes through all data nodes for every task."""
    if isinstance(node, _spec.DataNode):
        return _spec.Task(key, _same, node.value)
    return _spec.Task(key, _same, node) if hasattr(node, "shape") else node


def _same(value: object) -> object:
    return value


def _merge_filled(merge: Callable[..., object], n_shared: int, *args: object) -> object:
    filled = [part for part in args[n_shared:] if part is not None]  # an empty partition gives None
    return merge(*args[:n_shared], *filled) if filled else None
