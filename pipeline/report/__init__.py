"""`graphmp report` renders a finished run as one HTML page."""

from pipeline.report.areas import leading_slice
from pipeline.report.page import render, write_report
