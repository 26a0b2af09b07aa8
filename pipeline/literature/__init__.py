"""`graphmp citations`: from a citation list to the edges and nodes tables of yearly slices."""

from pipeline.literature.checks import no_citations
from pipeline.literature.job import EDGES_FILE, NODES_FILE, CitationTables, make_slices
from pipeline.literature.papers import Papers
from pipeline.literature.periods import UNDATED
from pipeline.literature.plan import StoredLiterature, open_literature, read_literature
