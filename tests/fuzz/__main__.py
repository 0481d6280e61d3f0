"""Fuzzes one parser with atheris: `python -m tests.fuzz NAME SECONDS [LIBFUZZER FLAGS]`.

A target is a module with `seeds()` and `run(data)`. Any exception from `run` is a finding, as is an
input that passes a cap. The input is saved beside the corpus, which later runs build on. To run it
again, give its path in place of SECONDS.
"""

import sys
from importlib import import_module
from pathlib import Path

import atheris
import structlog

from tests.fuzz import TARGETS

CAPS = ["-rss_limit_mb=1024", "-timeout=25", "-max_len=16384", "-len_control=0"]
WATCHED = ["exchange", "gateway", "marketdata", "pillarsim", "dpkt", "tomllib"]


def quiet(*_):
    raise structlog.DropEvent


def main(name="", length="", *flags):
    if name not in TARGETS or not (length.isdigit() or Path(length).is_file()):
        sys.exit(f"usage: python -m tests.fuzz {'|'.join(TARGETS)} SECONDS|INPUT")
    with atheris.instrument_imports(include=WATCHED):
        target = import_module(f"tests.fuzz.{name}")
        seeds = list(target.seeds())
    structlog.configure(processors=[quiet])
    corpus = Path(".fuzz", name)
    corpus.mkdir(parents=True, exist_ok=True)
    (corpus.parent / ".gitignore").write_text("*\n")
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    work = [f"-max_total_time={length}", str(corpus)] if length.isdigit() else [length]
    options = [*CAPS, f"-artifact_prefix={corpus}-", "-print_final_stats=1", *flags]
    atheris.Setup([sys.argv[0], *options, *work], target.run)
    atheris.Fuzz()


main(*sys.argv[1:])
