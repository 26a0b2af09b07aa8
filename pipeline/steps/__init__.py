"""What runs on the workers: plain functions from references to references. No Dask here."""
