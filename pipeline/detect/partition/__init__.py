"""Cut each snapshot of the graph into parts, or leave it in blocks if it is too large for that."""

from pipeline.detect.partition.plan import few_at_a_time, partition
from pipeline.detect.partition.sizing import checked_size, is_large
from pipeline.detect.partition.stored import StoredLargePart, StoredPart, add_windows
