"""The last stage of `detect` and `areas`, which turns checkpoints into the result files."""

from pipeline.publishing.changes import CHANGED, GONE, NEW
from pipeline.publishing.checkpoint import checkpoint_of, iterations_of, links_of, outcomes_of
from pipeline.publishing.kept import kept_results
from pipeline.publishing.numbering import known_findings, numbered
from pipeline.publishing.run_job import Computed, Job, Run, earlier_edges
from pipeline.publishing.slices import Name, Slices, names_of, written_names
from pipeline.publishing.tables import Outcome, Tables, result_tables
