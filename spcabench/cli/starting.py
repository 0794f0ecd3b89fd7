"""The verb ``new``."""

import shlex

import spcabench


def new(file: str) -> int:
    """Write a truss to edit, and say what comes next."""
    path = spcabench.new(file)
    print(f"Wrote {path}, a wall crane with the common settings. Edit it, and size it with:")
    print(f"  spcabench solve {shlex.quote(str(path))}")
    return 0
