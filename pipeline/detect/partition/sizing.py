"""Whether a slice is searched whole or in cores, and whether a worker has the memory for that."""

from graphmp.graph import MAX_EDGES, MAX_NODES
from graphmp.proof import MEMORY_FACTOR
from graphmp.scores import bytes_needed
from graphmp.search import core_bytes
from graphmp.settings import Settings
from pipeline.runtime import show_bytes, worker_memory_for
from storage.errors import InputError

WHOLE_BYTES = 400_000_000  # fixed, because results must not depend on the memory that there is
DRAW_BYTES = 100  # for each row, to draw from a null


def is_large(nodes: int, edges: int, search: Settings) -> bool:
    """Windows are of the whole graph, so a core cannot stand for it."""
    return search.within is None and bytes_needed(nodes, edges) > WHOLE_BYTES


def checked_size(nodes: int, edges: int, ids: int, search: Settings, memory: int) -> int:
    """The memory that a search of one slice needs. Refuses it if a worker has less."""
    size, way_out = f"A slice of {nodes:,} nodes and {edges:,} edges", ""
    needed = bytes_needed(nodes, edges, min(search.window_width, nodes))
    if is_large(nodes, edges, search):
        # A draw from the null, and the fit of negbin's dispersion, hold all rows at once.
        draws = bool(search.replicates) or search.is_calibrated or search.statistic == "negbin"
        needed = core_bytes(ids, search) + DRAW_BYTES * nodes * draws
        way_out = (
            ", or do without p-values, calibrated sizes and negbin"
            if draws
            else ", or lower --k or --effort"
        )
    elif search.gap is not None:
        needed, way_out = MEMORY_FACTOR * needed, ", or do without --gap"
    elif search.within is not None:
        way_out = ", or do without --within, which needs the whole graph"
        if nodes > MAX_NODES or edges > MAX_EDGES:
            raise InputError(
                f"{size} is past the limit of {MAX_NODES:,} nodes and {MAX_EDGES:,} edges for "
                "--within. Do without it, or cut the graph into regions."
            )
    if search.span:
        needed += DRAW_BYTES * nodes * (search.span - 1)
    if worker_memory_for(needed) > memory:
        raise InputError(
            f"{size} needs a worker with {show_bytes(worker_memory_for(needed))} of memory, and "
            f"the limit here is {show_bytes(memory)}. Use fewer, larger workers, raise "
            f"--memory-limit{way_out}."
        )
    return needed
