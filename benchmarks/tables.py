"""Timing, and tables as Markdown."""

import sys
import time

import graphmp


def table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)


def compile_kernels(windows=False, paper_and_proofs=False):
    """Compile the kernels of a search, so that nothing that is timed or run side by side does."""
    path, counts = [[node, node + 1] for node in range(9)], [9, 0, 0, 7, 0, 0, 0, 8, 0, 6]
    graphmp.detect(path, counts, k=4, g=2, top=2)
    if windows:
        graphmp.detect(path, counts, k=4, within="auto")
    if paper_and_proofs:
        graphmp.detect(path, counts, k=3, method="paper")
        graphmp.detect(path, counts, k=3, gap=0)


def timed(function, *arguments, **options):
    """The result, and the seconds that it took."""
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def least_seconds(repeats, function, *arguments, **options):
    return min(timed(function, *arguments, **options)[1] for _ in range(repeats))


def run_sections(*sections, on_request=()):
    """Run the functions named on the command line, or all, each under its docstring as a title."""
    by_name = {section.__name__: section for section in (*sections, *on_request)}
    if set(sys.argv[1:]) - set(by_name):
        sys.exit(f"The arguments are the names of sections: {', '.join(by_name)}.")
    for name in sys.argv[1:] or (section.__name__ for section in sections):
        print(f"### {by_name[name].__doc__}\n", flush=True)
        by_name[name]()
