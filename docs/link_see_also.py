"""A MkDocs hook that links the names in the docstrings' See Also sections."""

import re
from typing import Any

SECTION = re.compile(r'<details class="see-also".*?</details>', re.DOTALL)
NAMES = re.compile(r"(?<=<p>)[\w., ]+(?= : )")
ELSEWHERE = {
    "sklearn": "https://scikit-learn.org/stable/modules/generated/{}.html",
    "scipy": "https://docs.scipy.org/doc/scipy/reference/generated/{}.html",
}


def link(name: str) -> str:
    """Return an anchor to the name's own documentation."""
    address = ELSEWHERE.get(name.partition(".")[0], "#sklearn_rankscores.{}").format(name)
    return f'<a href="{address}"><code>{name}</code></a>'


def on_page_content(html: str, **_: Any) -> str:
    def link_all(names: re.Match[str]) -> str:
        return ", ".join(map(link, names[0].split(", ")))

    return SECTION.sub(lambda section: NAMES.sub(link_all, section[0]), html)
