"""The subcommands of `ctl`. Each calls the API, and says the reply in lines."""
