"""Where settings are written: TOML, variables and the symbols file, each as people type it."""
