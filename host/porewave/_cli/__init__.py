"""The command line: thin, with heavy imports deferred until a command runs."""
