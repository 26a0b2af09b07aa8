"""Cut each snapshot of the graph into parts, or refuse it if a part cannot fit a worker."""

from pipeline.detect.partition.plan import few_at_a_time, partition
from pipeline.detect.partition.stored import StoredPart, add_windows, check_fit
