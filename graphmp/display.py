"""Results as pandas tables, as HTML for notebooks, and as matplotlib plots.

pandas and matplotlib are optional, so each is imported only when it is needed.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from graphmp.settings import columns_read

MOST_LABELS = 40  # more nodes than this are drawn without their names, which would overlap
LONGEST_LABEL = 30  # in characters; whole titles would overlap
MOST_STRESS_NODES = 300  # the Kamada-Kawai layout is clearer, but takes cubic time


def optional(module: str, extra: str) -> Any:
    """Import an optional dependency, or raise an ImportError that says how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}. Install graphmp with its extra '{extra}'."
        ) from error


def data_frame(columns: Mapping[str, Any]) -> Any:
    """Return some columns as a pandas DataFrame."""
    return optional("pandas", "pandas").DataFrame(columns)


def html_table(frame: Callable[[], Any]) -> str | None:
    """Return a DataFrame as HTML. Without pandas return None, and a notebook shows the repr."""
    try:
        return frame()._repr_html_()
    except ImportError:
        return None


def plot_members(
    members: Mapping[str, Sequence[Any]],
    statistic: str,
    title: str,
    positions: Mapping[Hashable, Any] | None,
    ax: Any,
) -> Any:
    """Draw a finding as a spanning tree, with each member coloured by its excess.

    `members` has the columns of members.parquet. With `positions`, all nodes that have one are
    drawn there, and those that are no members in grey.
    """
    import networkx as nx

    ax, nodes = _axes(ax), list(members["node"])
    tree = nx.Graph()
    tree.add_nodes_from(nodes)
    tree.add_edges_from((a, b) for a, b in zip(nodes, members["parent"], strict=True) if a != b)
    if positions is None:
        is_small = len(nodes) <= MOST_STRESS_NODES and nodes and nx.is_connected(tree)
        places = nx.kamada_kawai_layout(tree) if is_small else nx.spring_layout(tree, seed=0)
    else:
        places = _places(positions)
        if lacking := [node for node in nodes if node not in places]:
            raise ValueError(
                f"positions has no place for the members {lacking[:5]}. Give a mapping from node "
                "to place, unless the nodes are the numbers 0 to n - 1"
            )
        ax.scatter(*np.array(list(places.values())).T, s=6, color="lightgrey")
        ax.set_aspect("equal")
    if not nodes:
        ax.text(0.5, 0.5, "Nothing is above its baseline.", ha="center", transform=ax.transAxes)
    else:
        name, excess = _excess(members, statistic)
        extreme = np.abs(excess).max() or 1.0
        nx.draw_networkx_edges(tree, places, ax=ax, edge_color="grey")
        x, y = np.array([places[node] for node in nodes], float).T
        colours = {"c": excess, "cmap": "RdBu_r", "vmin": -extreme, "vmax": extreme}
        size = min(150, 20 + 2000 / len(nodes)) if positions is None else 40
        dots = ax.scatter(x, y, s=size, edgecolors="grey", zorder=2, **colours)
        ax.figure.colorbar(dots, ax=ax, label=name)
    if positions is None and len(nodes) <= MOST_LABELS:
        style = {"xytext": (7, 7), "textcoords": "offset points", "parse_math": False}
        for node, label in zip(nodes, members.get("label", nodes), strict=True):
            text = shortened(str(label or node), LONGEST_LABEL)
            ax.annotate(text, places[node], fontsize=8, **style)
    ax.set_title(title, parse_math=False)
    ax.set_axis_off()
    return ax


def shortened(text: str, longest: int) -> str:
    """Return a text in at most `longest` characters, with an ellipsis at its end if it was cut."""
    return text if len(text) <= longest else text[: longest - 1] + "…"


def _places(positions: Any) -> dict[Hashable, Any]:
    """Return x and y by node, from a mapping, an array, or a DataFrame that is indexed by node."""
    if hasattr(positions, "columns"):
        columns = ["x", "y"] if {"x", "y"} <= set(positions.columns) else positions.columns[:2]
        return dict(zip(positions.index, positions[columns].to_numpy(), strict=True))
    return dict(positions) if isinstance(positions, Mapping) else dict(enumerate(positions))


def _excess(members: Mapping[str, Sequence[Any]], statistic: str) -> tuple[str, np.ndarray]:
    """Return the name and the values of what a finding's members are unusual in."""
    observed, expected = (np.array(members[name], float) for name in ("observed", "expected"))
    scored = columns_read([statistic]) & members.keys()
    if "value" in scored:
        return "value", np.nan_to_num(np.array(members["value"], float))
    if "p_value" in scored:
        p_values = np.nan_to_num(np.array(members["p_value"], float), nan=1.0)
        return "−log10 p", -np.log10(p_values.clip(1e-300))
    return "observed − expected", observed - expected


def plot_history(
    periods: Sequence[Any], papers: Sequence[int], totals: Sequence[int], title: str, ax: Any
) -> Any:
    """Draw a topic's share of the citing papers in each period, with their number on each bar."""
    ax = _axes(ax)
    shares = 100 * np.array(papers) / np.array(totals).clip(1)
    colours = ["lightsteelblue"] * (len(shares) - 1) + ["firebrick"]
    ax.bar_label(ax.bar(list(map(str, periods)), shares, color=colours), list(map(str, papers)))
    ax.set_xlabel("period, with the topic's number of papers above its bar")
    ax.set_ylabel("share of the period's papers (%)")
    ax.set_title(title, parse_math=False)
    ax.tick_params(axis="x", labelrotation=45)
    return ax


def _axes(ax: Any) -> Any:
    return ax or optional("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
