"""Sphinx's settings for `make docs`.

The pages are plain Markdown. What only the built site has is added by the modules in _site.
"""

import sys
from pathlib import Path

import relicore

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "relicore"
version = release = relicore.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
extensions += ["site_contents", "site_examples", "site_figures", "site_reference"]

myst_heading_anchors = 4
highlight_language = "none"
smartquotes = False  # which would turn the two hyphens of a flag into a dash

default_role = "py:obj"  # so a name in single backticks links to its entry, if it has one
autodoc_typehints = "none"
autosummary_generate = False
numpydoc_show_class_members = False
numpydoc_xref_param_type, numpydoc_xref_ignore = True, "all"  # only relicore's classes are linked
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"relicore {version}"
html_static_path = ["_site/style.css"]
html_css_files = ["style.css"]
html_copy_source = html_show_copyright = False
