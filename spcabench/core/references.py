"""Best known and published values of the named problems."""

import json
from functools import cache
from typing import Any

from spcabench.core.system.files import shipped


@cache
def references() -> dict[str, dict[str, Any]]:
    """What is known of each problem, by its name."""
    return json.loads((shipped("problems") / "references.json").read_text("utf-8"))["problems"]
