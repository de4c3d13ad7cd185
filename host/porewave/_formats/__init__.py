"""Other programs' files of waveforms and picks."""
