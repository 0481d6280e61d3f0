"""What the manual points to exists, and what points to the manual finds it."""

import ast
import re
from functools import cache
from itertools import pairwise

import pytest

from tests.docs.not_run import NOT_RUN
from tests.docs.pages import PAGES, ROOT, rows, spans, tokens

SOURCES = ".py", ".toml", ".yml", ".yaml", ".js", ".html", ".scenario"
PAGE = re.compile(r"docs/[\w-]+\.md(?:#[\w-]+)?")
RULE_ROWS = rows((ROOT / "docs" / "rule-map.md").read_text())


@cache
def names_in(path):
    def defined(body, prefix):
        for node in body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                yield prefix + node.name
            if isinstance(node, ast.ClassDef):
                yield from defined(node.body, f"{node.name}.")
            if isinstance(node, ast.AnnAssign):
                yield prefix + ast.unparse(node.target)

    return set(defined(ast.parse((ROOT / path).read_text()).body, ""))


@pytest.mark.parametrize("row", RULE_ROWS, ids=lambda row: row[0])
def test_each_rule_names_code_and_tests_that_exist(row):
    _, _, code, tests = row
    if code == tests == "not simulated":
        return
    for cell, is_test in (code, False), (tests, True):
        links = re.findall(r"`([\w/.]+)::([\w.]+)`", cell)
        assert len(links) == cell.count("<br>") + 1
        assert [link for link in links if link[1] not in names_in(link[0])] == []
        assert {path.startswith("tests/") for path, _ in links} == {is_test}


def leads_somewhere(link, page):
    """Anchors are made as GitHub makes them."""
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    if not (anchor and target.is_file()):
        return target.exists()
    titles = (
        title.content for head, title in pairwise(tokens(target)) if head.type == "heading_open"
    )
    return anchor in {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_leads_to_a_file_and_a_heading(page):
    links = [span.attrs.get("href") or span.attrs.get("src") for span in spans(page)]
    ours = [link for link in links if link and not link.startswith("http")]
    assert [link for link in ours if not leads_somewhere(link, page)] == []


@pytest.mark.parametrize("link", ["gone.md", "docs/fix.md#gone", "#gone", "docs/gone.md#messages"])
def test_a_dead_link_is_noticed(link):
    assert not leads_somewhere(link, PAGES[0])


@pytest.mark.parametrize("reason", [each for each in NOT_RUN.values() if "tests/" in each])
def test_the_tests_that_excuse_a_command_exist(reason):
    assert (ROOT / re.search(r"tests/\S+", reason)[0]).exists()


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_each_page_that_the_code_names_exists():
    folders = "bench", "config", "deploy", "examples", "exchange", "gateway", "marketdata"
    files = [path for name in (*folders, "pillarsim") for path in (ROOT / name).rglob("*")]
    sources = [path for path in (*files, *ROOT.iterdir()) if path.suffix in SOURCES]
    named = {name for path in sources for name in PAGE.findall(path.read_text())}
    assert named
    assert [name for name in named if not leads_somewhere(name, PAGES[0])] == []
