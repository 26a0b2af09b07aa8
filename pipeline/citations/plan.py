"""The tasks of `citations`. `tables` are the citations and, unless ids give years, the papers."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import chain

import numpy as np

from pipeline.citations.counting import (
    REPEAT,
    Counted,
    Filtered,
    count,
    filter_citations,
    year_slice,
)
from pipeline.citations.papers import Papers, papers_of_arxiv_ids, papers_of_table
from pipeline.reading import Batch, common_type, distinct_ids, read_tables
from pipeline.runtime import TASK_ROWS, Executor, pack, task
from storage.errors import SHOWN_ROWS, InputError, quote_all
from storage.files import Folder
from storage.output import TableRef
from storage.tables import InputTable


def read_literature(
    executor: Executor, scratch: Folder, tables: Sequence[InputTable]
) -> tuple[list[Batch], Papers]:
    citations, *listed = read_tables(executor, scratch, tables)
    id_type = common_type((batch.ids for batch in chain(citations, *listed)), executor.progress)
    if listed:
        papers = task(papers_of_table, scratch, id_type, tables[1].path, listed[0])
    else:
        ids = distinct_ids(scratch, id_type, citations)
        papers = task(papers_of_arxiv_ids, scratch, id_type, tables[0].path, after=[ids])
    return citations, executor.compute([papers])[0]


def count_citations(
    executor: Executor,
    scratch: Folder,
    tables: Sequence[InputTable],
    citations: Sequence[Batch],
    papers: Papers,
) -> tuple[list[Counted], Counter[str]]:
    """The buckets, and the number of citations dropped for each reason."""
    buckets = max(1, math.ceil(sum(map(len, citations)) / TASK_ROWS))
    groups = pack(citations, len, TASK_ROWS)
    filtered: list[Filtered] = executor.compute(
        [task(filter_citations, scratch, papers, buckets, some) for some in groups]
    )
    if filtered and not any(some.touches_a_paper for some in filtered):
        raise _no_common_ids(tables, citations[0], papers)
    counted: list[Counted] = executor.compute(
        [task(count, scratch, papers, [f.by_bucket[b] for f in filtered]) for b in range(buckets)]
    )
    repeats = Counter({REPEAT: sum(bucket.repeats for bucket in counted)})
    return counted, sum((some.dropped for some in filtered), repeats)


def year_slices(
    executor: Executor, scratch: Folder, papers: Papers, baseline: str, counted: Sequence[Counted]
) -> list[TableRef]:
    counts = {
        year: [bucket.by_year[number] for bucket in counted]
        for number, year in enumerate(papers.years)
    }
    return executor.compute(
        [
            task(
                year_slice, scratch, papers, baseline, year, counts[year], counts.get(year - 1, [])
            )
            for year in papers.years
        ]
    )


def _no_common_ids(tables: Sequence[InputTable], batch: Batch, papers: Papers) -> InputError:
    ends = quote_all(batch.ids.distinct.load()["id"][:SHOWN_ROWS].to_pylist())
    listed = quote_all(papers.vocabulary.show(np.arange(len(papers.vocabulary))[:SHOWN_ROWS]))
    return InputError(
        f"No citation touches any paper: columns 'citing' and 'cited' of {tables[0].path} hold ids "
        f"such as {ends}, and column 'paper' of {tables[-1].path} holds ids such as {listed}. "
        "Give both tables the same ids, or name the right columns with --column."
    )
