"""Which simulator a test gets: by its marker, the command line, the environment or the ini file."""

import os
from datetime import datetime
from pathlib import Path
from typing import Any, Final, NamedTuple

import pytest

from pillarsim.client import ClientError

_MARKER_KEYS: Final = {
    "config": (str | os.PathLike, "a path"),
    "feeds": (bool, "True or False"),
    "start": (str | datetime, 'a time such as "2019-11-05T09:00:00"'),
    "counterparty": (str, "a CompID"),
}


class Own(NamedTuple):
    config: Path | None
    feeds: bool


class Attached(NamedTuple):
    url: str
    fix: str | None


class Choice(NamedTuple):
    source: Own | Attached
    counterparty: str
    start: datetime | str | None = None
    needs_feeds: bool = False


def choice_of_run(config: pytest.Config) -> Choice:
    counterparty, feeds = map(config.getini, ("pillar_sim_counterparty", "pillar_sim_feeds"))
    file, url, fix = (config.getoption(f"pillar_sim_{name}") for name in ("config", "url", "fix"))
    if file and url:
        raise ClientError("give --pillar-sim-config or --pillar-sim-url, not both")
    if not file and (url := url or os.environ.get("PILLAR_SIM_URL")):
        return Choice(Attached(url, fix or os.environ.get("PILLAR_SIM_FIX") or None), counterparty)
    if fix:
        raise ClientError("--pillar-sim-fix is for attaching: give --pillar-sim-url too")
    path = None
    if file:
        path = config.invocation_params.dir / file
    elif file := config.getini("pillar_sim_config"):
        path = (config.inipath.parent if config.inipath else config.rootpath) / file
    return Choice(Own(path and path.resolve(), feeds), counterparty)


def choice_of_test(item: pytest.Item, run: Choice) -> Choice:
    """For each key the nearest marker counts. One with a config never attaches."""
    given: dict[str, Any] = {}
    for marker in reversed(list(item.iter_markers("pillar_sim"))):
        _check(marker)
        given.update(marker.kwargs)
    source = run.source
    if "config" in given:
        path = (item.path.parent / given["config"]).resolve()
        source = Own(path, item.config.getini("pillar_sim_feeds"))
    if isinstance(source, Own):
        source = source._replace(feeds=given.get("feeds", source.feeds))
    counterparty = given.get("counterparty", run.counterparty)
    return Choice(source, counterparty, given.get("start"), given.get("feeds", False))


def _check(marker: pytest.Mark) -> None:
    if marker.args or not marker.kwargs.keys() <= _MARKER_KEYS.keys():
        raise ClientError(f"the pillar_sim marker takes only {'=, '.join(_MARKER_KEYS)}=")
    for key, value in marker.kwargs.items():
        kind, wanted = _MARKER_KEYS[key]
        if not isinstance(value, kind):
            raise ClientError(f"the pillar_sim marker's {key} must be {wanted}, not {value!r}")
