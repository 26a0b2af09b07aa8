"""`graphmp fit`, which minimises a user's own cost in each slice. Start reading at `job.py`."""

from pipeline.fitting.job import fit_slices
