"""`pillar-sim explain`, which is short for `pillar-sim ctl explain`."""

from typing import Annotated, Final

from typer import Argument, Option

from pillarsim.cli.examples import examples
from pillarsim.cli.options import ControlOption, JsonOption

EXAMPLES: Final = examples("explain 1000001", "explain A1 --comp-id SHELL")

OrderName = Annotated[
    str, Argument(metavar="ORDER", help="An OrderID (37), or any ClOrdID (11) that it had.")
]
Whose = Annotated[str | None, Option(help="The session, if several have used that ClOrdID.")]


def explain(
    order: OrderName,
    comp_id: Whose = None,
    control: ControlOption = None,
    as_json: JsonOption = False,
) -> None:
    """Tell an order's life: what happened, what did not, and under which rule."""
    from pillarsim.cli.ctl.calling import carry_out
    from pillarsim.cli.ctl.topics import story

    carry_out(story.explain, {"order": order, "comp_id": comp_id}, control, as_json)
