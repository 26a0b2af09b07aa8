"""The job behind `graphmp demo`, which runs the other commands on a synthetic literature."""

from pipeline.demo.job import run_demo
from pipeline.demo.sample import TAKE_OFF
