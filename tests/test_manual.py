"""The manual and the docstrings say what is so."""

import doctest
import inspect
import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

import mixedmi
from mixedmi.messages import notes
from tests.test_released_interface import SIGNATURES

ROOT = Path(__file__).resolve().parents[1]
PAGES = {page: page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
ON_PYTHON = PAGES[ROOT / "docs" / "python.md"]
PUBLIC = [
    f"{module}:{name}"
    for module, names in re.findall(r"^\| `(mixedmi[\w.]*)` \| (.+?) \|", ON_PYTHON, flags=re.MULTILINE)
    for name in re.findall(r"`(.+?)`", names)
]


def test_every_public_function_is_listed():
    imports = re.findall(r"^from (mixedmi\S*) import (.+)$", "\n".join(PAGES.values()), flags=re.MULTILINE)
    shown = [f"{module}:{name.strip()}" for module, names in imports for name in names.split(",")]
    paths = [*shown, *SIGNATURES, *(f"mixedmi:{name}" for name in mixedmi.__all__)]
    assert {path for path in paths if inspect.isroutine(resolve_name(path))} <= set(PUBLIC)


@pytest.mark.parametrize("path", PUBLIC)
def test_a_public_function_gives_its_parameters_its_result_and_an_example_that_runs(
    path, tmp_path, monkeypatch
):
    function = resolve_name(path)
    text = inspect.getdoc(function)
    arguments = text.partition("Args:")[2].partition("Returns:")[0]
    parameters = [name for name in inspect.signature(function).parameters if name != "self"]
    assert re.findall(r"^    (\w+): ", arguments, flags=re.MULTILINE) == parameters
    assert "Returns:" in text

    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {}, path, None, None)
    assert any(function.__name__ in line.source for line in example.examples)
    assert any(line.want for line in example.examples)
    assert doctest.DocTestRunner().run(example).failed == 0


def test_the_examples_of_notes_and_fixes_run():
    assert doctest.testmod(notes) == (0, 4)


def test_the_first_example_in_python_runs(capsys):
    exec(re.search(r"```python\n(.+?)```", ON_PYTHON, flags=re.DOTALL)[1], {})
    assert "Imputation moves" in capsys.readouterr().out


def anchors(text):
    prose = re.sub(r"```.+?```", "", text, flags=re.DOTALL)
    headings = re.findall(r"^#+ (.+)$", prose, flags=re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_within_the_manual_leads_somewhere():
    broken = []
    for page, text in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / file).resolve() if file else page
            if not target.exists() or (anchor and anchor not in anchors(PAGES[target])):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"^\| \[.+?\]\(docs/(.+?)\)", PAGES[ROOT / "README.md"], flags=re.MULTILINE))
    assert listed == {page.name for page in ROOT.glob("docs/*.md")}
