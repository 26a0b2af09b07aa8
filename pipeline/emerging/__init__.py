"""`graphmp areas`: from a citation list to named, tested, emerging areas."""

from pipeline.emerging.job import find_emerging
