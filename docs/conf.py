"""Sphinx's settings for `make docs`."""

from importlib import metadata

project = "graphmp"
release = metadata.version(project)
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
html_theme = "furo"
html_show_copyright = False
default_role = "literal"

myst_heading_anchors = 3  # so that links to a heading work as they do on a repository's page

autodoc_typehints = "none"  # the docstrings give the types, in words
autodoc_default_options = {"members": True, "inherited-members": "BaseEstimator,BaseException"}
templates_path = ["_templates"]
numpydoc_show_class_members = False
