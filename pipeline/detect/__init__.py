"""`graphmp detect`: ingest, partition, solve, publish."""

from pipeline.detect.ingest import written_names
from pipeline.detect.job import Run, detect
