"""Print pip constraints that hold each dependency to its lower bound in pyproject.toml."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
optional = [each for name in ("plot", "dask", "test") for each in extras[name]]
for requirement in project["dependencies"] + optional:
    if bound := re.fullmatch(r"([\w-]+)(?:\[.*\])?>=(.+)", requirement):
        print(f"{bound[1]}=={bound[2]}")

# The oldest matplotlib makes calls that newer releases warn about.
print("pyparsing<3.3")
# The oldest narwhals imports a module that DuckDB has since removed.
print("duckdb<1.4")
