"""The links of the docs stay alive: between pages, and from each rule to its code and tests."""

import ast
import re
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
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
