"""Short stable hashes, by which stored results are told apart."""

import hashlib
import json
from pathlib import Path
from typing import Any


def digest(value: Any) -> str:
    """A short stable hash of bytes or of plain data."""
    raw = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return hashlib.sha256(raw).hexdigest()[:20]


def source_digest(paths: list[Path]) -> str:
    """A digest of source files that does not depend on their place or their line ends."""
    return digest(b"\0".join(path.read_bytes().replace(b"\r\n", b"\n") for path in paths))
