"""Give every slice a checkpoint: reuse one that is up to date, and compute the others."""

from pipeline.detect.solve.plan import solve
