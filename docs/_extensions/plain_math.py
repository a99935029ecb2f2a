"""Show the formulas in scikit-learn's inherited docstrings as code. MathJax needs a network."""

from docutils import nodes
from sphinx.application import Sphinx


def math_as_code(app: Sphinx, doctree: nodes.document) -> None:
    for formula in list(doctree.findall(nodes.math)):
        formula.replace_self(nodes.literal(text=formula.astext()))


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", math_as_code, priority=100)  # before Sphinx notes any formula
    return {"parallel_read_safe": True}
