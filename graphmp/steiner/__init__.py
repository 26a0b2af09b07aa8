"""The prize-collecting Steiner forest, by Goemans-Williamson moat growing and local search."""

from graphmp.steiner.moats import SteinerGraph
