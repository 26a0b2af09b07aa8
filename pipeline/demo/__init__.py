"""`graphmp demo`: the whole job on a made-up literature."""

from pipeline.demo.job import run_demo
from pipeline.demo.sample import TAKE_OFF
