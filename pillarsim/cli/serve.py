"""`pillar-sim serve`."""

from pathlib import Path
from typing import Annotated, Final

from typer import Option

from marketdata.sockets import Address
from pillarsim.errors import SettingError, UserError

EXAMPLE: Final = "Example: pillar-sim serve --config sim.toml --ready-file ready.json"


def serve(
    config: Annotated[
        Path | None, Option(help="A TOML file. Without one, a NYSE that is always open.")
    ] = None,
    state: Annotated[Path | None, Option(help="A folder for the journal.")] = None,
    ready_file: Annotated[Path | None, Option(help="Gets the ports, once all is up.")] = None,
    fix_log: Annotated[Path | None, Option(help="A folder for each session's messages.")] = None,
    host: Annotated[str | None, Option(help="Overrides fix.host and control.host.")] = None,
    fix_port: Annotated[int | None, Option(min=0, max=65_535, help="Overrides fix.port.")] = None,
    control_port: Annotated[
        int | None, Option(min=0, max=65_535, help="Overrides control.port.")
    ] = None,
    allow_no_token: Annotated[
        bool,
        Option("--allow-no-token", help="Serve the control API off loopback without a token."),
    ] = False,
) -> None:
    """Run the simulator."""
    from pillarsim.service.logs import configure_logs
    from pillarsim.service.serve import Options, run
    from pillarsim.settings.load import load_settings, shipped_config

    settings = load_settings(config or shipped_config())
    file = settings.file
    fix = Address(host or file.fix.host, file.fix.port if fix_port is None else fix_port)
    control = Address(
        host or file.control.host, file.control.port if control_port is None else control_port
    )
    configure_logs()
    try:
        run(settings, Options(fix, control, state, ready_file, fix_log, allow_no_token))
    except SettingError as error:
        raise UserError(f"{config}: {error}" if config else str(error)) from None
