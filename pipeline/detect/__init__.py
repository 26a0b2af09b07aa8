"""The job behind `graphmp detect`: read the tables, partition the graph, search and publish."""

from pipeline.detect.job import detect
