"""The prize-collecting Steiner forest: by moats, and then by local search."""

from graphmp.steiner.moats import SteinerGraph
