"""The last stage of each command, which turns checkpoints into the result files."""

from pipeline.publishing.changes import CHANGED, GONE, NEW
from pipeline.publishing.kept import kept_results
from pipeline.publishing.numbering import known_findings, numbered
from pipeline.publishing.run_job import Computed, Job, Run, earlier_edges
from pipeline.publishing.slices import Name, Slices, names_of, written_names
from pipeline.publishing.tables import Outcome, Tables, outcomes_of, result_tables
