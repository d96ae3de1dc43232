"""The command line. Commands import their work lazily, so that `kowhai --help` starts fast."""
