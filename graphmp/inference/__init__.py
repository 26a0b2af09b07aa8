"""From searches to a slice's findings: their ranks, their sizes and their p-values."""

from graphmp.inference.ranking import scan
from graphmp.inference.significance import with_p_values
