"""The site's navigation, from the contents in index.md, so that the pages stay plain Markdown."""

import re

from sphinx.application import Sphinx


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "index":
        for section in source[0].split("\n## ")[1:]:
            caption = section.partition("\n")[0]
            links = re.findall(r"^\| \[(.+?)\]\((.+?)\.md\)", section, re.MULTILINE)
            pages = [f"{title} <{name}>" for title, name in links]
            source[0] += _toctree(f":caption: {caption}", pages)
    elif page == "api":
        source[0] += _toctree(":glob:", ["api/*"])


def _toctree(option: str, pages: list[str]) -> str:
    return "\n".join(["", "```{toctree}", ":hidden:", option, "", *pages, "```", ""])


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", add_navigation)
    return {"parallel_read_safe": True}
