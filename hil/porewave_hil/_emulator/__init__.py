"""A stock MicroPython image on an emulated RP2040, with what a tool wires to its pins."""
