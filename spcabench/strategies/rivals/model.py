"""What the rivals that compile a cvxpy model themselves have in common."""

from typing import Any

from spcabench.core.errors import Unsupported, require


def twin(problem: Any, rival: str) -> Any:
    """A twin of the user's ``cvxpy.Problem``, for a rival to write its status on."""
    cp, model = require("cvxpy"), getattr(problem, "model", None)
    if not isinstance(model, cp.Problem):
        raise Unsupported(f"{rival} takes only problems that are stated as a cvxpy.Problem")
    return cp.Problem(model.objective, model.constraints)
