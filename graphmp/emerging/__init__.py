"""Emerging areas of a literature: close groups of papers that are cited more than before."""

from graphmp.emerging.areas import LEAST_WIDTH, find_areas
from graphmp.emerging.literature import Literature
from graphmp.emerging.topics import followers
