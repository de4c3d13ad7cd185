"""The only modules that touch `machine` and `rp2`. docs/hardware.md gives the wiring."""
