"""Print each requirement of pyproject.toml, extras other than dev included, pinned to its lower bound."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path(__file__).parents[1].joinpath("pyproject.toml").read_text("utf-8"))["project"]
extras = [group for name, group in project["optional-dependencies"].items() if name != "dev"]
for group in (project["dependencies"], *extras):
    for requirement in group:
        if ">=" not in requirement.partition(";")[0]:
            sys.exit(f"{requirement} in pyproject.toml has no lower bound.")
        print(requirement.replace(">=", "==", 1))
