"""The site's tables of contents. They are kept here, so that the pages stay plain Markdown."""

from sphinx.application import Sphinx

#: For each page, the pages below it, under their captions.
CONTENTS = {
    "index": {"": ["getting-started", "guide", "API <api>", "upgrading", "contributing"]},
    "guide": {
        "Jobs": [
            "features",
            "phenotypes",
            "norms",
            "cross-sections",
            "targets",
            "simulation",
            "imputation",
            "drift",
            "quantile-mapping",
            "rank-tests",
            "large-tables",
            "deployment",
        ],
        "Rules": ["scores", "new-values", "inputs", "groups", "translations"],
        "Evidence": ["methods", "performance", "models"],
    },
    "api": {"": ["api/*"]},
}


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    for caption, pages in CONTENTS.get(page, {}).items():
        options = [":hidden:", ":glob:", *([f":caption: {caption}"] if caption else [])]
        source[0] += "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", add_contents)
    return {"parallel_read_safe": True}
