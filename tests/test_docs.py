"""Each Python block of the README and the docs runs, and prints the text block that follows it."""

import re
from pathlib import Path

import pytest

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
