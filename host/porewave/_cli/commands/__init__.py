"""One module per command group. Each has a Typer `app`, which is found automatically."""
