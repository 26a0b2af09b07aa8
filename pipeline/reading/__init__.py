"""The first stage of every job: read tables, dictionary-encode their ids, and shuffle rows."""

from graphmp.hashing import row_hashes
from pipeline.reading.arrays import (
    columns_of,
    comparable,
    digest,
    factorize,
    group,
    joined,
    narrowed,
    sorted_distinct,
    whole,
)
from pipeline.reading.batches import Batch, encode_batch, store_batch
from pipeline.reading.chunked import ChunkedArray, ChunkedColumn, rechunk
from pipeline.reading.dictionary import Dictionary
from pipeline.reading.encoding import EncodedRows, EncodedTables, common_type, encode_ids
from pipeline.reading.hashes import id_hashes, sums_by, total
from pipeline.reading.losses import EdgeCounts, check_losses, warn_of_gaps
from pipeline.reading.mismatches import LOST_ZEROS, OFFSET, Mismatch, Overlap
from pipeline.reading.shuffle import Partition, partitioned, shuffle
from pipeline.reading.tables import read_tables
