"""Sphinx's settings for `make docs`.

The source folder is the repository's root, so that the pages' relative links mean the same in the
site as on GitHub.
"""

import re
import sys
from pathlib import Path
from typing import Any

from docutils import nodes
from numpy.typing import ArrayLike
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger
from sphinx.util.typing import stringify_annotation

import statecls

DOCS = Path(__file__).parent
sys.path.insert(0, str(DOCS / "_site"))

import reference  # noqa: E402

project = "statecls"
release = statecls.__version__
language = "en"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]

root_doc = "docs/index"
include_patterns = [
    "README.md",
    "ARCHITECTURE.md",
    "CHANGELOG.md",
    "CONTRIBUTING.md",
    "models/default.md",
    "docs/**.md",
    "docs/reference/*.rst",
]
exclude_patterns = [".*", "build", "site", "statecls*", "tests"]
myst_heading_anchors = 4
smartquotes = False  # It would turn the two hyphens of an option into a dash.
highlight_language = "none"

default_role = "literal"  # In docstrings, single backticks mark code.
add_module_names = False
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 88
python_use_unqualified_type_names = True
autodoc_preserve_defaults = True
autosummary_generate = False
numpydoc_show_class_members = False
numpydoc_xref_param_type = True
numpydoc_xref_ignore = "all"
numpydoc_xref_aliases = reference.class_names()

html_theme = "furo"
html_title = "statecls"
html_static_path = ["_site/static"]
html_css_files = ["statecls.css"]
html_extra_path = ["_site/index.html"]
html_copy_source = False
html_show_copyright = False
html_domain_indices = False


def warn_of_outside_requests(app: Sphinx, page: nodes.document) -> None:
    """The site must work offline, and tell no other host who reads it."""
    for node in page.findall(nodes.Element):
        if isinstance(node, nodes.image) and "//" in node["uri"]:
            getLogger(__name__).warning("Keep this image in docs/images.", location=node)
        elif isinstance(node, nodes.math | nodes.math_block):
            getLogger(__name__).warning("Write this as text: MathJax is remote.", location=node)


def readable(text: str) -> str:
    """Part of a signature, with NumPy's long array types under their usual names."""
    text = text.replace(stringify_annotation(ArrayLike, "smart"), "ArrayLike")
    text = re.sub(r"[\w.~]*ndarray\[tuple\[[^]]*\], [\w.~]*dtype\[[^]]*\]\]", "ndarray", text)
    return text.replace("<factory>", "...")  # Sphinx cannot parse this default of a dataclass.


def tidy_signature(app: Sphinx, *arguments: Any) -> tuple[str, str]:
    *_, parameters, returns = arguments
    return parameters and readable(parameters), returns and readable(returns)


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", lambda app: reference.write(DOCS / "reference"))
    app.connect("autodoc-process-signature", tidy_signature)
    app.connect("doctree-read", warn_of_outside_requests)
