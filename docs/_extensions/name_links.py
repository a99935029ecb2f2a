"""Link names to their documentation, with no markup in the pages and no network in the build."""

import re

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

import sklearn_rankscores

_NAMES = "|".join([*sklearn_rankscores.__all__, r"dask\.fit", r"dask\.transform", "ScoreLayer"])
#: Code that starts with a public name, or with one of its methods.
OURS = re.compile(rf"(?:sklearn_rankscores\.)?((?:{_NAMES})(?:\.[a-z_]*[a-z])?)(?:\(|$)")

ELSEWHERE = {
    "sklearn": "https://scikit-learn.org/stable/modules/generated/{}.html",
    "scipy": "https://docs.scipy.org/doc/scipy/reference/generated/{}.html",
}


def link_our_names(app: Sphinx, doctree: nodes.document) -> None:
    for code in list(doctree.findall(nodes.literal)):
        found = OURS.match(code.astext())
        if found and not isinstance(
            code.parent, nodes.title | nodes.reference | addnodes.pending_xref
        ):
            target = "sklearn_rankscores." + found[1].replace("ScoreLayer", "torch.ScoreLayer")
            link = addnodes.pending_xref("", refdomain="py", reftype="obj", reftarget=target)
            code.replace_self(link)
            link += code


def link_other_names(
    app: Sphinx, env: BuildEnvironment, reference: addnodes.pending_xref, text: nodes.Element
) -> nodes.Element | None:
    """Resolve what lies outside this site. Anything else stays a warning."""
    target = reference["reftarget"]
    library = target.partition(".")[0]
    if library in ELSEWHERE:
        return nodes.reference("", "", text, refuri=ELSEWHERE[library].format(target))
    is_inherited = "docstring of sklearn." in (reference.source or "")
    return text if is_inherited else None


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", link_our_names)
    app.connect("missing-reference", link_other_names)
    return {"parallel_read_safe": True}
