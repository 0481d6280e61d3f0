"""Says the API's refusal in the words of the command line."""

import re
from collections.abc import Mapping
from typing import Final

from pillarsim.client import ControlError

_ADVICE: Final = {
    "GET /symbols/{symbol} lists": "`pillar-sim ctl book` lists",
    "GET /symbols lists": "`pillar-sim ctl symbols` lists",
    "GET /sessions lists": "`pillar-sim ctl sessions` lists",
    "POST /reset can": "`pillar-sim ctl reset --start` can",
    "either to or advance": "either --to or --advance",
    "either cl_ord_id or count": "either --cl-ord-id or --count",
    "leave out when it comes": "leave out --self-help-after-ms and --no-self-help",
    "GET /health gives 200": "`pillar-sim ctl health` succeeds",
    "with this control port?": "with this control port? --control names another",
}


def reworded(error: ControlError, spellings: Mapping[str, str]) -> str:
    """`spellings` has the option or the argument that stands for each key of the call."""
    text = re.sub(r"\A[A-Z]+ (http://([^/]+))?/\S*: ", lambda call: _place(call[2]), str(error))
    if text == "Not Found":
        return f"{error}: check that it is the control port, of this release of pillar-sim"
    for said, meant in _ADVICE.items():
        text = text.replace(said, meant)
    # Elsewhere in a sentence, a key such as "to" or "seconds" may be plain English.
    text, takes, listed = text.partition(": it takes ")
    text = re.sub(r"\A\w+|(?<= )[a-z]+_\w+", lambda key: spellings.get(key[0], key[0]), text)
    return text + takes + re.sub(r"\w+", lambda key: flag(key[0]), listed)


def flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _place(address: str | None) -> str:
    return f"{address}: " if address else ""
