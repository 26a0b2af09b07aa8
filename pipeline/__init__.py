"""The job: from input tables to findings, on Dask."""
