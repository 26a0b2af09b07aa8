"""Upper bounds that know the graph, tightened until a finding is shown to be near the best."""

from graphmp.proof.proving import MEMORY_FACTOR, Proven, proven
