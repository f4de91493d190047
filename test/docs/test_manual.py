"""The manual stays short, its links lead somewhere, and it quotes what the programs say."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]
REFUSALS = (ROOT / "docs/refusals.md").read_text(encoding="utf-8")


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """Those that GitHub gives to the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def nodes(folder):
    for path in (ROOT / folder).rglob("*.py"):
        yield from ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def test_the_manual_is_under_25000_words():
    words = {page.relative_to(ROOT): len(page.read_text("utf-8").split()) for page in PAGES}
    assert sum(words.values()) < 25_000, words


@pytest.mark.parametrize("name", ["README.md", "CONTRIBUTING.md"])
def test_the_links_of_the_pages_that_mkdocs_does_not_build_resolve(name):
    links = re.findall(r"\]\((?!https://)(.*?)\)", prose(ROOT / name))
    assert links
    for link in links:
        path, _, anchor = link.partition("#")
        target = ROOT / (path or name)
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_words_that_the_page_of_refusals_quotes_are_in_the_source():
    docstrings, texts = set(), []
    for node in nodes("ddc_consensus"):
        if isinstance(node, ast.Expr):
            docstrings.add(node.value)
        elif isinstance(node, ast.Constant) and node not in docstrings:
            texts.append(str(node.value))
    source, quotes = "\n".join(texts), re.findall(r"\*\*(.*?)\*\*", REFUSALS)
    assert quotes
    assert [quote for quote in quotes if quote not in source] == []


def test_every_code_with_which_learning_refuses_has_a_remedy():
    codes = {
        node.args[0].value
        for node in nodes("ddc_consensus/learning")
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", "") in ("LearningError", "Finding")
        and isinstance(node.args[0], ast.Constant)
    }
    assert codes == set(re.findall(r"\*\* \(`(\w+)`\)", REFUSALS))
