"""The first stage of every job: input tables become stored batches, and ids become codes."""

from pipeline.reading.arrays import (
    as_pairs,
    as_words,
    comparable,
    digest,
    factorize_integers,
    group,
    joined,
    sorted_distinct,
    whole,
)
from pipeline.reading.batches import Batch
from pipeline.reading.mismatches import LOST_ZEROS, Mismatch, likely_mismatch
from pipeline.reading.plan import common_type, distinct_ids, read_tables
from pipeline.reading.vocabulary import Vocabulary, codes_of, load_keys
