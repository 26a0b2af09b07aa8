"""`graphmp report`: a finished run as one HTML page."""
