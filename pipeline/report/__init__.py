"""`graphmp report`: a finished run as one HTML page."""

from pipeline.report.page import write_report
