"""Emerging areas of a literature: the topics that grow, each with its rising papers."""

from graphmp.emerging.areas import Area, Candidates, Emerging, find_areas, search_shard, strongest
from graphmp.emerging.literature import WINDOW, Literature, Surroundings, linked_papers
from graphmp.emerging.names import distinct_names, leading_terms
from graphmp.emerging.overview import MappedTopic, Overview, overview_of, topic_map
from graphmp.emerging.phrases import Document, Usage
from graphmp.emerging.profiles import Profile, profile_of, usual_papers
from graphmp.emerging.voting import plurality
