"""Emerging areas of a literature: the topics that grow, each with its rising papers.

Start reading at `searching.py`.
"""

from graphmp.emerging.cutting import pack_labels, plurality
from graphmp.emerging.describing import PeriodResult, described
from graphmp.emerging.literature import WINDOW, Literature, Surroundings, linked_papers
from graphmp.emerging.searching import Searched, Shortlist, merged, search
