"""Says the API's refusal in the words of the command line."""

import re
from collections.abc import Collection
from typing import Final

from pillarsim.client import ControlError

_ADVICE: Final = {
    "GET /symbols/{symbol} lists": "`pillar-sim ctl book` lists",
    "GET /symbols lists": "`pillar-sim ctl symbols` lists",
    "GET /sessions lists": "`pillar-sim ctl sessions` lists",
    "POST /reset can": "`pillar-sim ctl reset --start` can",
    "either to or advance": "either --to or --advance",
    "GET /health gives 200": "`pillar-sim ctl health` succeeds",
    "with this control port?": "with this control port? --control names another",
}


def reworded(error: ControlError, options: Collection[str]) -> str:
    """`options` are the keys of the body that this command takes as options."""
    text = re.sub(r"\A[A-Z]+ (http://([^/]+))?/\S*: ", lambda call: _place(call[2]), str(error))
    if text == "Not Found":
        return f"{error}: check that it is the control port, of this release of pillar-sim"
    for said, meant in _ADVICE.items():
        text = text.replace(said, meant)

    def respelled(word: re.Match[str]) -> str:
        return flag(word[0]) if word[0] in options else word[0]

    # Elsewhere in a sentence, a key such as "to" or "seconds" may be plain English.
    return re.sub(r"\A\w+|(?<= )[a-z]+_\w+", respelled, text)


def flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _place(address: str | None) -> str:
    return f"{address}: " if address else ""
