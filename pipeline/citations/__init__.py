"""`graphmp citations`: from a citation list to the edges and nodes tables of yearly slices."""

from pipeline.citations.checks import no_citations
from pipeline.citations.job import EDGES_FILE, NODES_FILE, make_slices
from pipeline.citations.papers import Papers
from pipeline.citations.periods import UNDATED
from pipeline.citations.plan import StoredLiterature, open_literature, read_literature
