"""The first stage of every job: input tables become stored batches, and ids become codes."""

from pipeline.reading.arrays import comparable, digest, group, joined, sorted_distinct, whole
from pipeline.reading.batches import Batch, store_batch
from pipeline.reading.chains import Chain, ColumnChain
from pipeline.reading.coding import Bundle
from pipeline.reading.hashes import id_hashes, row_hashes, sums_by, total
from pipeline.reading.mismatches import LOST_ZEROS, Mismatch, Overlap
from pipeline.reading.plan import Coded, code_ids, common_type, read_tables
from pipeline.reading.shuffle import by_partition, gather, scatter
from pipeline.reading.vocabulary import Vocabulary, by_shard
