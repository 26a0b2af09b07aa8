"""`graphmp citations`: from a citation list to the edges and nodes tables of yearly slices."""

from pipeline.citations.job import EDGES_FILE, NODES_FILE, CitationOptions, Summary, make_slices
