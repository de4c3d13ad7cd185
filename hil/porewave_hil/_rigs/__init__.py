"""The rigs that scenarios run on. Each is a module with `open_rig(options)`; see `rig`."""
