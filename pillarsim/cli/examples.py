"""The examples that end each `--help`."""


def examples(*commands: str) -> str:
    """An epilog. Each command is what follows `pillar-sim`."""
    heading = "Examples:" if len(commands) > 1 else "Example:"
    return "\n\n".join([heading, *(f"pillar-sim {command}" for command in commands)])
