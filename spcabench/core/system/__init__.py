"""Files, memory and Ctrl-C."""
