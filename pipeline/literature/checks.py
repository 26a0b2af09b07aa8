"""Checks that refuse mostly bad citation data, so that it cannot replace good results."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.literature.arxiv import arxiv_dates
from pipeline.literature.dating import NEW_YEAR, NO_MONTH
from pipeline.literature.filtering import LATER, UNLISTED, Filtered
from pipeline.literature.papers import Papers
from pipeline.literature.records import CONFLICTING, Listed
from pipeline.progress import Progress
from pipeline.reading import Batch, Dictionary, EdgeCounts, EncodedTables
from storage.errors import SHOWN_ROWS, InputError, quote_all
from storage.faults import Faults
from storage.files import IncompleteDownload
from storage.formats import BAD_RECORD, NOT_JSON
from storage.tables import BAD_YEAR, NO_PAPER_ID, NULL_END, UNEXPORTED, UNIDENTIFIED, InputTable

BAD_PAPERS = (NO_PAPER_ID, BAD_YEAR, CONFLICTING, NO_MONTH, NEW_YEAR, NOT_JSON, BAD_RECORD)
# Papers that state references but list none are put down to flaws in the database while they are
# fewer than this, and also fewer than one paper in this many.
FEWEST_UNEXPORTED = 10

# As a number, the lowest arXiv id is 0001001, of January 2000.
_LOWEST_ARXIV_ID = 1001
# More ids than this below it mean that the papers were simply numbered. A lower limit would refuse
# real arXiv ids for a few bad ones.
_MAX_LOW_IDS = 100
# The two columns seem swapped if citations of later papers outnumber those of earlier ones by more
# than this factor. A lower one would also refuse data whose dates are merely noisy.
_SWAPPED_RATIO = 2
# A period that should have this many citations has none by chance less than once in a hundred.
_FEWEST_MISSING = 5


def check_papers(path: str, papers: Papers | None, rows: int, faults: Faults) -> None:
    """Raise InputError if most papers are bad, or if none has a year.

    `rows` is the number of input rows that had an id.
    """
    reasons = [reason for reason in BAD_PAPERS if faults.counts[reason]]
    bad = sum(faults.counts[reason] for reason in reasons)
    has_none = papers is None or not papers.periods
    lost = sum(faults.counts[reason] for reason in (NO_PAPER_ID, NOT_JSON, BAD_RECORD))
    vague = sum(faults.counts[reason] for reason in (NO_MONTH, NEW_YEAR))
    if 2 * bad > rows + lost or (has_none and vague):
        cause = "most papers are bad"
        way_out = "Correct them, or name the right columns with --column."
        if 2 * vague > bad:
            cause = "most papers have a year and no month, so they fit no month or quarter"
            way_out = "Use --period year, or name a column of dates with --column date=NAME."
        raise InputError("\n".join([f"{path}: {cause}.", *map(faults.line, reasons), way_out]))
    if has_none:
        raise InputError(f"{path}: no paper has a year. Name its column with --column year=NAME.")


def check_arxiv_ids(path: str, keys: Dictionary, partitions: Sequence[Listed]) -> None:
    """Raise InputError if the ids do not seem to be arXiv ids.

    Row numbers from 1001 up would pass for papers of 2000, but most have no valid month.
    """
    non_arxiv, least = (
        sum(each.dates[0] for each in partitions),
        keys.ids.take(np.arange(min(len(keys), _MAX_LOW_IDS + 1))),
    )
    # Many ids below the lowest arXiv id mean that the papers were simply numbered.
    is_numbered = (
        pa.types.is_integer(least.type)
        and pc.less(least, _LOWEST_ARXIV_ID).true_count > _MAX_LOW_IDS
    )
    if 2 * non_arxiv >= len(keys) or is_numbered:
        ids = keys.ids.load(
            next(c for c, s in zip(keys.ranges(), partitions, strict=True) if s.dates[0])
        )
        examples = keys.id_type.restore(ids.filter(arxiv_dates(ids) == 0)[:SHOWN_ROWS])
        raise InputError(
            f"{path}: {non_arxiv:,} of {len(keys):,} ids are not arXiv ids, such as "
            f"{quote_all(examples.to_pylist())}. Give the papers' years with --papers instead of "
            "--arxiv-ids."
        )


def no_citations(path: str) -> InputError:
    """Return the error for a table that holds no citation at all."""
    return InputError(
        f"{path}: holds no citations. Check that they were exported, or name their column with "
        "--column."
    )


def check_complete(table: InputTable, batches: Sequence[Batch], faults: Faults) -> None:
    """Raise IncompleteDownload if a file holds fewer records than a manifest says."""
    rows: Counter[str] = Counter()
    for batch in batches:
        rows[batch.file] += len(batch) * ("_row" in batch.columns)
    bad = faults.counts[NO_PAPER_ID] + faults.counts[NOT_JSON]
    if short := [name for name, count in table.manifest_counts.items() if rows[name] + bad < count]:
        raise IncompleteDownload.of(table.path, short)


def check_references(
    table: InputTable, batches: Sequence[Batch], faults: Faults, progress: Progress
) -> None:
    """Refuse works that have no references at all, and name the exported files that have none."""
    filled = {batch.file for batch in batches if "citing" in batch.columns}
    bare = {f.file.name: f.source for f in table.fragments if f.file.name not in filled}
    if not filled:
        source = table.source
        if source and source.advice:
            raise InputError(source.without_references(table.path))
        raise no_citations(table.path)
    papers = sum(len(batch) for batch in batches if "_row" in batch.columns)
    if faults.counts[UNEXPORTED] >= min(FEWEST_UNEXPORTED, papers / FEWEST_UNEXPORTED):
        advice = "".join(
            {f.source.advice for f in table.fragments if f.source and "reference count" in f.names}
        )
        raise InputError(
            f"{table.path}: some files were exported without their cited references. There are "
            f"{faults.line(UNEXPORTED)}. {advice}"
        )
    # A part of a snapshot may have no references, but an exported file without any was saved with
    # the wrong settings.
    for name, source in bare.items():
        if source and source.prefers_doi:
            progress.warn(source.without_references(name))


def warn_of_silent_periods(citations: EdgeCounts, sizes: Sequence[int], progress: Progress) -> None:
    """Warn of periods whose papers cite nothing, though those before them did.

    `sizes` are the numbers of papers in the periods.
    """
    silent, rate = [], 0.0
    for (name, count), papers in zip(citations, sizes, strict=True):
        if count:
            rate = count / max(papers, 1)
        elif papers * rate >= _FEWEST_MISSING:
            silent.append(name)
    if silent:
        progress.warn(
            f"these periods have papers and no citations: {quote_all(silent, SHOWN_ROWS)}. Check "
            "that no file of citations is missing."
        )


def check_citations(
    tables: Sequence[InputTable],
    encoded: EncodedTables,
    filtered: Sequence[Filtered],
    dropped: Faults,
    kept: int,
    progress: Progress,
) -> None:
    """Raise InputError if the citations seem unusable, and warn if many were dropped."""
    counts, path = dropped.counts, tables[0].path
    read = kept + counts.total()
    if 2 * counts[NULL_END] > read:
        raise InputError(
            f"{path}: most citations are bad. Those {dropped.line(NULL_END)}. Correct them, or "
            "name the right columns with --column."
        )
    if counts[LATER] > _SWAPPED_RATIO * sum(some.backward for some in filtered) + 1:
        raise InputError(
            f"{path}: citing and cited seem to be the wrong way round. Citations "
            f"{dropped.line(LATER)}. Swap them with --column citing=NAME --column cited=NAME."
        )
    if not counts[UNLISTED] and (kept > read / 2 or not read):
        return
    mismatch = encoded.overlap.mismatch() if all(encoded.rows) else None
    cause = f" {mismatch}" if mismatch else ""
    if all(encoded.rows) and not encoded.overlap.shared:
        ends, listed = encoded.overlap.examples(encoded.dictionary.id_type)
        raise InputError(
            f"No citation touches any paper: columns 'citing' and 'cited' of {path} hold ids such "
            f"as {ends}, and column 'paper' of {tables[-1].path} holds ids such as {listed}. "
            f"Give both tables the same ids, or name the right columns with --column.{cause}"
        )
    if kept <= read / 2:
        advice = "Check that the ids match."
        if 2 * counts[UNLISTED] > counts.total():
            advice = (
                "Most of the others point outside the download, as is usual for the results of a "
                "search. --outside keep counts those works too."
            )
        elif 2 * counts[UNIDENTIFIED] > counts.total():
            advice = "The references hold no id, and no author, year and title that can be read."
        if not kept:
            reason = max(counts, key=counts.__getitem__)
            raise InputError(
                f"{path}: none of its {read:,} references links two of its papers. Those "
                f"{dropped.line(reason)}. {advice.replace(' of the others', '')}{cause}"
            )
        progress.warn(f"only {kept:,} of {read:,} citations were kept. {advice}{cause}")
    elif mismatch:
        progress.warn(f"{counts[UNLISTED]:,} citations name a paper that is not listed.{cause}")
