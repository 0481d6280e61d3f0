"""Reads a whole file before anything runs, and names the line of its first mistake."""

import re
import unicodedata
from difflib import get_close_matches
from typing import Final

from pillarsim.errors import UserError
from pillarsim.printing import printable
from pillarsim.scenario.language.draft import Draft
from pillarsim.scenario.language.grammar import Form
from pillarsim.scenario.script import Action, Scenario, Statement
from pillarsim.scenario.statements import FORMS

VERSION: Final = 1
MAX_STATEMENT: Final = 1000
MAX_STATEMENTS: Final = 2000

_FIRST_LINE: Final = f'a scenario file begins with the line "scenario version {VERSION}"'
_NO_SYMBOL: Final = 'name the symbol first, as in "symbol ACME: previous close 10.00"'
# Between two digits, a comma or a colon is part of a number or a time.
_BREAK: Final = re.compile(r";|(?<!\d)[,:]|[,:](?!\d)")
_HYPHENS: Final = re.compile("[\u2010-\u2015\u2212]")


class ScenarioError(UserError):
    def __init__(self, name: str, line: int, problem: str) -> None:
        super().__init__(printable(f"{name}, line {line}: {problem}"))
        self.line = line


def read_scenario(name: str, text: str) -> Scenario:
    lines = _statement_lines(text)
    draft, number = Draft(), lines[0][0] if lines else 1
    statements: list[Statement] = []
    used: set[str] = set()
    try:
        _check_version(lines[0][1] if lines else "")
        for count, (number, line) in enumerate(lines[1:]):
            if count >= MAX_STATEMENTS:
                raise UserError(f"a file has at most {MAX_STATEMENTS} statements: split it")
            if (action := _read_line(line, draft, used, bool(statements))) is not None:
                statements.append(Statement(number, line, action))
        if not draft.symbol:
            raise UserError(_NO_SYMBOL)
        settings = draft.settings()
    except UserError as error:
        raise ScenarioError(name, number, str(error)) from None
    foreseen = frozenset(draft.foreseen)
    return Scenario(name, draft.title, settings, draft.start, tuple(statements), foreseen)


def is_scenario(text: str) -> bool:
    """Of any version, and with or without mistakes."""
    return any(line.lower().startswith("scenario") for _, line in _statement_lines(text)[:1])


def _statement_lines(text: str) -> list[tuple[int, str]]:
    """With their numbers, and without comments or spare spaces."""
    lines = unicodedata.normalize("NFC", text).splitlines()
    tidy = (" ".join(re.split(r"(?:^|\s)#", line, maxsplit=1)[0].split()) for line in lines)
    return [(number, line) for number, line in enumerate(tidy, 1) if line.strip(",; ")]


def _check_version(line: str) -> None:
    match = re.fullmatch(r"scenario version ([0-9]{1,9})", line.lower().rstrip(".,; "))
    if match is None or not int(match[1]):
        raise UserError(_FIRST_LINE)
    if int(match[1]) > VERSION:
        raise UserError(f"this release reads version {VERSION}: upgrade pillar-sim to run the file")


def _read_line(line: str, draft: Draft, used: set[str], has_begun: bool) -> Action | None:
    if len(line) > MAX_STATEMENT:
        raise UserError(f"a statement has at most {MAX_STATEMENT} characters: shorten it")
    form, head, clauses = _recognise(line)
    if form.sets_scene and has_begun:
        raise UserError(f'"{head}" sets the scene: move it above the first step')
    if form.once and form.keyword in used:
        raise UserError(f'a file has only one "{form.keyword}" line: remove one')
    if not form.sets_scene and not draft.symbol:
        raise UserError(_NO_SYMBOL)
    used.add(form.keyword)
    return form.build(draft, **form.read(head, clauses, draft))


def _recognise(line: str) -> tuple[Form, str, list[str]]:
    parts = (part.strip() for part in _BREAK.split(_HYPHENS.sub("-", line).removesuffix(".")))
    head, *clauses = [part for part in parts if part] or [line]
    for form in FORMS:
        if form.head.fits(line if form.free_text else head):
            return (form, line, []) if form.free_text else (form, head, clauses)
    keyword = head.split()[0].lower()
    keywords = list(dict.fromkeys(form.keyword for form in FORMS))
    if close := get_close_matches(keyword, keywords, n=1):
        examples = (f'"{form.example}"' for form in FORMS if form.keyword == close[0])
        mend = f"write it like {' or '.join(examples)}"
    else:
        mend = f"begin with one of {', '.join(keywords)}, or with # for a comment"
    raise UserError(f'"{head}" does not begin a statement: {mend}')
