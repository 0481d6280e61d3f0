"""What the manual points to exists, and what points to the manual finds it."""

import ast
import re
from functools import cache

import pytest

from pillarsim.settings import model
from tests.docs.pages import PAGES, ROOT

SOURCES = ".py", ".toml", ".yml", ".yaml", ".js", ".html", ".scenario"
RULE_ROWS = [
    [cell.strip() for cell in line.strip("|").split(" | ")]
    for line in (ROOT / "docs" / "rule-map.md").read_text().splitlines()
    if line.startswith("| ") and not line.startswith("| Paragraph")
]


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_leads_to_a_file_and_a_heading(page):
    dead = []
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / path if path else page
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.M) if target.is_file() else []
        anchors = {
            re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
        }
        if not target.exists() or (anchor and anchor not in anchors):
            dead.append(f"{path}#{anchor}")
    assert dead == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_each_page_that_the_code_names_exists():
    folders = "bench", "config", "deploy", "examples", "exchange", "gateway", "marketdata"
    files = [path for name in (*folders, "pillarsim") for path in (ROOT / name).rglob("*")]
    sources = [path for path in (*files, *ROOT.iterdir()) if path.suffix in SOURCES]
    named = {name for path in sources for name in re.findall(r"docs/[\w-]+\.md", path.read_text())}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


@pytest.mark.parametrize("name", re.findall(r"\b\w+(?:Table|File)\b", " ".join(vars(model))))
def test_every_setting_is_documented(name):
    manual = "".join(page.read_text() for page in PAGES)
    keys = getattr(model, name).__struct_fields__
    assert [key for key in keys if not re.search(rf"`\[*{key}\]*`", manual)] == []
