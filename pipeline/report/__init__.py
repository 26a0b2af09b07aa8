"""`graphmp report` renders a finished run as one HTML page."""

from pipeline.report.areas import growth_in_words, is_significant, leading_slice
from pipeline.report.page import render, write_report
