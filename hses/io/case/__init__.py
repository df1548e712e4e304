"""Case files: a TOML file of settings, with its series beside it."""
