"""Upper bounds that respect connectivity, tightened until a finding is proven near the best."""

from graphmp.proof.proving import MEMORY_FACTOR, Proven, proven
