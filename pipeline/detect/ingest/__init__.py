"""From input files to each slice's checked rows and encoded edges."""

from pipeline.detect.ingest.edges import Snapshot, StoredBlock, edges_among
from pipeline.detect.ingest.plan import Ingested, ingest
from pipeline.detect.ingest.points import Points
from pipeline.detect.ingest.rows import StoredRows
from pipeline.detect.ingest.rules import fills_absent
