"""Commands that the rigs add to `porewave`, through an entry point."""
