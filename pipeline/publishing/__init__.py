"""The last stage of `detect` and `areas`, which turns checkpoints into the result files."""

from pipeline.publishing.checkpoint import checkpoint_of, iterations_of, outcomes_of
from pipeline.publishing.kept import kept_results
from pipeline.publishing.run_job import Computed, Run, run_job
from pipeline.publishing.slices import Name, Slices, names_of, written_names
from pipeline.publishing.tables import SUMMARY, Outcome, Tables, result_tables
