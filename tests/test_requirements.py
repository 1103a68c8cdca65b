import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_the_requirements_are_exactly_what_the_product_imports():
    source = [ROOT / "app.py", *ROOT.glob("pages/*.py"), *ROOT.glob("mixedmi/**/*.py")]
    packages = {name for path in source for name in imported_packages(path)}
    providers = packages_distributions()
    needed = {providers[name][0] for name in packages - sys.stdlib_module_names - {"mixedmi"}}
    declared = re.findall(r"^[\w-]+", (ROOT / "requirements.txt").read_text(), flags=re.MULTILINE)
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    optional = [re.match(r"[\w-]+", line)[0] for lines in extras.values() for line in lines]
    assert sorted(name.lower().replace("_", "-") for name in needed) == sorted(declared + optional)
