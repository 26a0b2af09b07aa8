"""`graphmp detect`: ingest, partition, solve, publish."""

from pipeline.detect.job import detect
