"""Each kind of problem in the form that suits IPOPT best."""

from functools import partial
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.capabilities import HasFunctions, HasLiftedForm, Lifted
from spcabench.core.functions import Functions, Pattern
from spcabench.strategies.base import Task
from spcabench.strategies.rivals.callback import callback
from spcabench.strategies.rivals.guard import Guard
from spcabench.strategies.rivals.scaled import Scaled
from spcabench.strategies.rivals.stated import Latest

_LIMITED_MEMORY = {"ipopt.hessian_approximation": "limited-memory"}


class Form(NamedTuple):
    """A problem for ``casadi.nlpsol``."""

    lifted: Lifted
    derivatives: dict[str, Any]
    """The options that pass them."""
    native: bool
    """Whether CasADi evaluates it without calling Python."""


def form_of(casadi: ModuleType, task: Task, guard: Guard) -> Form:
    """The problem as it was stated, or else lifted, or else as a black box."""
    problem = task.problem
    if isinstance(problem, HasFunctions):
        return _as_stated(casadi, problem.functions(), task, guard)
    if isinstance(problem, HasLiftedForm) and (lifted := problem.lifted(casadi, task.start)):
        return Form(lifted, lifted.derivatives, native=True)
    return _black_box(casadi, task, guard)


def _as_stated(casadi: ModuleType, functions: Functions, task: Task, guard: Guard) -> Form:
    compiled = functions.compiled()
    parts = compiled or _wrapped(casadi, functions, task.start.x.size, guard)
    options: dict[str, Any] = {"cache": {f"nlp_{name}": parts[name] for name in ("f", "g")}}
    options |= {name: parts[name] for name in ("grad_f", "jac_g", "hess_lag") if name in parts}
    if "hess_lag" not in parts:
        options |= _LIMITED_MEMORY
    arguments = {"x0": task.start.x if task.given is None else task.given}
    arguments |= {"lbx": task.problem.lower, "ubx": task.problem.upper}
    arguments |= {"lbg": functions.least, "ubg": functions.most}

    def decode(x: Vector, _alive: Any = parts) -> Vector:  # CasADi holds no reference.
        return x

    return Form(Lifted(parts["nlp"], arguments, decode), options, native=bool(compiled))


def _wrapped(casadi: ModuleType, functions: Functions, size: int, guard: Guard) -> dict[str, Any]:
    """What ``compiled`` gives, for functions that are evaluated in Python."""
    rows, latest = functions.least.size, Latest(functions)
    point, values, slopes = [(size, 1), (0, 0)], latest.values, latest.slopes
    wrap = partial(callback, casadi, guard)

    def sparsity(height: int, pattern: Pattern) -> Any:
        return casadi.Sparsity.triplet(height, size, *(part.tolist() for part in pattern))

    jacobian = sparsity(rows, functions.jacobian_pattern)
    parts = {
        "both": wrap(lambda x, _: values(x), point, [(1, 1), (rows, 1)]),
        "f": wrap(lambda x, _: values(x)[:1], point, [(1, 1)], "nlp_f"),
        "g": wrap(lambda x, _: values(x)[1:], point, [(rows, 1)], "nlp_g"),
        # IPOPT reads only the second result of these two.
        "grad_f": wrap(lambda x, _: [0.0, slopes(x)[0]], point, [(1, 1), (size, 1)]),
        "jac_g": wrap(lambda x, _: [0.0, slopes(x)[1]], point, [(rows, 1), jacobian]),
    }
    if functions.hessian_pattern is not None:
        parts["hess_lag"] = wrap(
            lambda x, _, weight, multipliers: [functions.hessian(x, multipliers, weight[0])],
            [*point, (1, 1), (rows, 1)],
            [sparsity(size, functions.hessian_pattern)],
        )
    x = casadi.MX.sym("x", size)
    objective, constraints = parts["both"](x, casadi.MX(0, 0))
    return parts | {"nlp": {"x": x, "f": objective, "g": constraints}}


def _black_box(casadi: ModuleType, task: Task, guard: Guard) -> Form:
    """The scaled problem, with dense derivatives.

    A problem that chose this form over its lifted one also gives its Hessian, and its objective
    has the same scale in both.
    """
    scaled, wrap = Scaled(task), partial(callback, casadi, guard)
    size, rows = scaled.start.size, task.start.constraints.size
    point = [(size, 1), (0, 0)]
    f, g = scaled.objective, scaled.constraints
    values = wrap(lambda z, _: [f(z), g(z)], point, [(1, 1), (rows, 1)])
    derivatives: dict[str, Any] = {
        "grad_f": wrap(lambda z, _: [f(z), scaled.gradient(z)], point, [(1, 1), (size, 1)]),
        "jac_g": wrap(lambda z, _: [g(z), scaled.jacobian(z)], point, [(rows, 1), (rows, size)]),
    }
    if isinstance(task.problem, HasLiftedForm) and task.problem.has_hessian:
        triangle = np.tril_indices(size)
        derivatives["ipopt.obj_scaling_factor"] = float(size)
        derivatives["hess_lag"] = wrap(
            lambda z, _, weight, multipliers: [scaled.hessian(z, weight[0], multipliers)[triangle]],
            [*point, (1, 1), (rows, 1)],
            [casadi.Sparsity.upper(size)],
        )
    else:
        derivatives |= _LIMITED_MEMORY
    z = casadi.MX.sym("z", size)
    objective, constraints = values(z, casadi.MX(0, 0))
    arguments = {"x0": scaled.start, "lbx": scaled.lower, "ubx": scaled.upper}
    arguments |= {"lbg": np.full(rows, -np.inf), "ubg": np.zeros(rows)}

    def decode(point: Vector, _alive: Any = values) -> Vector:  # CasADi holds no reference.
        return scaled.decode(point)

    lifted = Lifted({"x": z, "f": objective, "g": constraints}, arguments, decode)
    return Form(lifted, derivatives, native=False)
