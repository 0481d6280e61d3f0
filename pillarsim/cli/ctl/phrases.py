"""A symbol's state and its price limits, in words."""

from pillarsim.client import replies


def state(summary: replies.Summary) -> str:
    """A halt may outlast the day, so a closed symbol can be under one too."""
    words = [summary.state]
    if summary.halt is not None and summary.state not in ("halted", "paused"):
        words.append("paused" if summary.halt == "pause" else "halted")
    if summary.halt not in (None, "pause"):
        words[-1] += f" ({summary.halt})"
    return ", ".join([*words, *["SSR"] * summary.short_sale_period])


def bands(now: replies.Bands | None) -> str:
    return "none" if now is None else f"{span(now)}, reference {now.reference or '-'}"


def span(limits: replies.Range) -> str:
    if limits.lower is None and limits.upper is None:
        return "none"
    return f"{limits.lower or '-'} to {limits.upper or '-'}"
