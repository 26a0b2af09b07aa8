"""`graphmp report`: a finished run as one HTML page."""

from pipeline.report.areas import is_too_new
from pipeline.report.page import render, write_report
