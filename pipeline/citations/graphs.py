"""Every Dask graph of `citations`. Nothing here computes anything or opens a file."""

import math
from collections.abc import Sequence
from functools import partial

from dask.delayed import Delayed

from pipeline.citations import counting, reading
from pipeline.citations.counting import Counted, Sifted
from pipeline.citations.reading import Catalogue, CitationBatch, PaperBatch
from pipeline.graphs import FAN_IN, TASK_ROWS, batches, task, tree
from pipeline.steps.vocabulary import merge_ids
from storage.folder import Folder
from storage.keys import KeyType
from storage.scratch import ArrayRef

BUCKET_ROWS = TASK_ROWS


def papers_task(
    scratch: Folder, id_type: KeyType, path: str, papers: Sequence[PaperBatch]
) -> Delayed:
    return task(reading.catalogue_of_papers, scratch, id_type, path, papers)


def arxiv_task(
    scratch: Folder, id_type: KeyType, path: str, citations: Sequence[CitationBatch]
) -> Delayed:
    leaves = batches((batch.ids for batch in citations), len, 2 * TASK_ROWS)
    distinct = tree(partial(merge_ids, scratch, id_type), leaves, FAN_IN)
    return task(reading.catalogue_of_arxiv_ids, scratch, id_type, path, after=[distinct])


def bucket_count(citations: Sequence[CitationBatch]) -> int:
    return max(1, math.ceil(sum(map(len, citations)) / BUCKET_ROWS))


def sift_tasks(
    scratch: Folder, catalogue: Catalogue, buckets: int, citations: Sequence[CitationBatch]
) -> list[Delayed]:
    groups = batches(citations, len, BUCKET_ROWS)
    return [task(counting.sift, scratch, catalogue, buckets, some) for some in groups]


def count_tasks(
    scratch: Folder, catalogue: Catalogue, buckets: int, sifted: Sequence[Sifted]
) -> list[Delayed]:
    return [
        task(counting.count, scratch, catalogue, [some.by_bucket[bucket] for some in sifted])
        for bucket in range(buckets)
    ]


def slice_tasks(
    scratch: Folder, catalogue: Catalogue, baseline: str, counted: Sequence[Counted]
) -> list[Delayed]:
    counts: dict[int, list[ArrayRef]] = {
        year: [bucket.by_year[number] for bucket in counted]
        for number, year in enumerate(catalogue.years)
    }
    step = counting.year_slice
    return [
        task(step, scratch, catalogue, baseline, year, counts[year], counts.get(year - 1, []))
        for year in catalogue.years
    ]
