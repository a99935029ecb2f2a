"""The manual's settings: ``sphinx-build -W docs site``. It needs no network."""

import sys
from pathlib import Path

import sklearn_rankscores

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

project = "sklearn-rankscores"
version = release = sklearn_rankscores.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx_copybutton",
    "name_links",
    "navigation",
    "plain_math",
]

myst_heading_anchors = 3
default_role = "literal"
nitpicky = True
smartquotes = False  # they would curl the quotes of an option such as "auto"

autodoc_default_options = {"members": True, "inherited-members": True}
autodoc_typehints = "none"  # the docstrings say the types in words
# skl2onnx cannot be imported beside every scikit-learn, and PyTorch is large.
autodoc_mock_imports = ["skl2onnx", "onnx", "torch"]
numpydoc_show_class_members = False

copybutton_prompt_text = r">>> |\.\.\. "
copybutton_prompt_is_regexp = True

html_theme = "pydata_sphinx_theme"
html_title = f"{project} {release}"
html_static_path = ["_static"]
html_css_files = ["style.css"]
html_show_copyright = html_show_sourcelink = False
html_theme_options = {"navbar_center": [], "show_toc_level": 2}
templates_path = ["_templates"]
html_sidebars = {"**": ["contents"]}
toc_object_entries_show_parents = "hide"
