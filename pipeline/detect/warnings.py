"""Warnings about the findings of a `detect` run."""

from graphmp.settings import AUTO, FULL, Settings
from pipeline.detect.ingest import fills_absent
from pipeline.options import Options
from pipeline.progress import Progress
from pipeline.publishing import Name, Outcome
from pipeline.reading import OFFSET, Mismatch
from pipeline.runtime import Session
from storage.errors import quote


def warn_of_ids(
    outcomes: dict[Name, Outcome], mismatch: Mismatch | None, session: Session, options: Options
) -> None:
    """Warn of nodes that are in the edges but not in the nodes table, with the likely cause."""
    tables, progress = {table.spec.name: table for table in session.inputs}, session.progress
    if mismatch and mismatch.cause == OFFSET:
        progress.warn(str(mismatch))
        return
    counts = {name: o.checkpoint.facts["edge_only_nodes"] for name, o in outcomes.items()}
    affected = [name for name, count in counts.items() if count]
    if not affected:
        return
    advice = [str(mismatch)] if mismatch else []
    if "observed" in tables["nodes"].roles and not fills_absent(tables, options):
        advice.append("If no row means no cases, use --absent-rows zero.")
    worst = max(affected, key=counts.__getitem__)
    nodes = "1 node is" if counts[worst] == 1 else f"{counts[worst]:,} nodes are"
    others = f", and at most as many in {len(affected) - 1:,} more" if len(affected) > 1 else ""
    fate = "are dropped" if options.missing_nodes == "drop" else "may link others, and add nothing"
    examples = outcomes[worst].checkpoint.facts.get("edge_only_examples")
    progress.warn(
        f"{nodes} known only from an edge in slice {quote(worst)}{others}"
        + (f", such as {', '.join(examples)}" if examples else "")
        + f". Such nodes {fate}."
        + "".join(f" {sentence}" for sentence in advice)
    )


def warn_of_findings(outcomes: list[Outcome], search: Settings, progress: Progress) -> None:
    """Warn of each way in which the findings may fall short."""
    warn_of_large_graphs(outcomes, progress)
    warn_of_oversized_nodes(outcomes, progress)
    warn_of_full_findings(outcomes, search, progress)
    warn_of_open_gaps(outcomes, search, progress)


def warn_of_large_graphs(outcomes: list[Outcome], progress: Progress) -> None:
    """Warn of slices of which the search has seen only a part."""
    if large := sum(not each.checkpoint.facts["searched_whole"] for each in outcomes):
        progress.warn(
            f"the graph of {large:,} slice(s) is too large to search whole, so only the subgraphs "
            "round its heaviest nodes were searched. A cluster of many faint nodes elsewhere can "
            "be missed. An --effort above 3 widens those subgraphs."
        )


def warn_of_oversized_nodes(outcomes: list[Outcome], progress: Progress) -> None:
    """Warn of a node too large for `--within auto`, since a rise at that node goes unreported."""
    nodes = [node for each in outcomes if (node := each.checkpoint.facts.get("oversized_node"))]
    if nodes:
        progress.warn(
            f"node {nodes[-1]} alone expects over half of the cases, in {len(nodes):,} slice(s). "
            "--within auto leaves such a node out of every finding. To let it in, use "
            "--size calibrated instead."
        )


def warn_of_full_findings(outcomes: list[Outcome], search: Settings, progress: Progress) -> None:
    """Warn of findings with about k nodes, which that limit may have cut short."""
    sizes = [finding["size"] for outcome in outcomes for finding in outcome.checkpoint.findings]
    full = sum(size >= FULL * search.k for size in sizes)
    if not full:
        return
    which = "the finding fills" if len(sizes) == 1 else f"{full:,} of {len(sizes):,} findings fill"
    cause = "be cut short. Raise --k."
    if search.size == "best" and search.within != AUTO:
        shape = "--size calibrated" if search.method == "paper" else "--within auto"
        no_gap = "" if search.gap is None else " and no --gap"
        cause = f"be cut short, or padded with noise. Use {shape}, with a generous --k{no_gap}."
    progress.warn(f"{which} k = {search.k:,}, and so may {cause}")


def warn_of_open_gaps(outcomes: list[Outcome], search: Settings, progress: Progress) -> None:
    """Warn of findings that were not proven to be within `--gap` of the optimum, and say why."""
    if search.gap is None:
        return
    gaps: dict[bool, list[float]] = {False: [], True: []}
    for facts, findings in ((o.checkpoint.facts, o.checkpoint.findings) for o in outcomes):
        gaps[not facts["searched_whole"]] += [
            1 - each["score"] / each["upper_bound"]
            for each in findings
            if not search.is_proven(each["score"], each["upper_bound"])
        ]
    causes = {
        False: "the limit on work came first. Raise --effort to go on",
        True: "the graph is too large to hold for a proof, so the bound ignores its edges",
    }
    for too_large, open_gaps in gaps.items():
        if open_gaps:
            which = "1 finding" if len(open_gaps) == 1 else f"{len(open_gaps):,} findings"
            progress.warn(
                f"--gap {search.gap:g} was not reached for {which}: {causes[too_large]}. "
                f"The widest gap left is {max(open_gaps):.2g}."
            )
