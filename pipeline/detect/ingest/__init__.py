"""From input files to each slice's checked rows and encoded edges."""

from pipeline.detect.ingest.edges import Snapshot, StoredBlock, edges_among
from pipeline.detect.ingest.plan import Ingested, check_ids, ingest, read_input
from pipeline.detect.ingest.points import Points
from pipeline.detect.ingest.rows import StoredRows
from pipeline.detect.ingest.rules import fills_absent
from pipeline.detect.ingest.slices import ReadTable, TableSlices, all_slices
from pipeline.detect.ingest.slicing import Slicing
