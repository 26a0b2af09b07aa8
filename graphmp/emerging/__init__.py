"""Emerging areas of a literature: close groups of papers that are cited more than before."""
