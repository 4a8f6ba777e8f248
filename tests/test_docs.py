"""Each Python block of the README and the docs runs, and prints the text block that follows it."""

import re
import sys
from pathlib import Path

import pytest

from dacsp.command_line.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"```python\n(.*?)```\n\n```text\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_examples_and_links(page, capsys):
    text = page.read_text()
    examples = EXAMPLE.findall(text)
    assert len(examples) == text.count("```python")
    for code, output in examples:
        exec(code, {})
        assert capsys.readouterr().out == output
    for target in re.findall(r"\]\(([^)#:]+)[#)]", text):
        assert (page.parent / target).exists()


def test_the_readme_shows_bratu_and_its_output(capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    shown = re.search(r"```py\n(.*?)```\n\n```console\n\$ dacsp solve (\S+)\n(.*?)```", PAGES[0].read_text(), re.DOTALL)
    script, path, output = shown.groups()
    assert (ROOT / path).read_text().endswith(script)
    assert main(["solve", str(ROOT / path)]) == 0
    # The last digits depend on the vector path.
    last_digits = re.compile(r"(?<=\.\d{11})\d+")
    assert last_digits.sub("", capsys.readouterr().out) == last_digits.sub("", output)
