"""The public surface as plain data. Run as a script, it prints that of the importable release.

It must run on every release, so it uses nothing that the first one lacked.
"""

import argparse
import contextlib
import inspect
import io
import json
import re

import spcabench


def signature(function):
    """Each parameter's name, kind and default. A default that is an object counts as any."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None

    def default(value):
        plain = isinstance(value, bool | int | float | str | tuple | None)
        return "required" if value is inspect.Parameter.empty else repr(value) if plain else "any"

    return [[p.name, p.kind.name, default(p.default)] for p in parameters]


def members(item):
    """The public attributes of a class or an object, with the signatures of its methods."""
    kind = item if inspect.isclass(item) else type(item)
    foreign = {n for base in kind.__mro__ if "spcabench" not in base.__module__ for n in dir(base)}
    declared = {n for base in kind.__mro__ for n in vars(base).get("__annotations__", ())}
    names = {n for n in {*dir(item), *declared} - foreign if not n.startswith("_")}
    methods = {n for n in names if inspect.isfunction(getattr(kind, n, None))}
    return {n: signature(getattr(kind, n)) if n in methods else None for n in sorted(names)}


def objects():
    """Objects that programs are handed, whose attributes their classes do not show."""
    import cvxpy as cp

    x, tasks = cp.Variable(2), []
    rule = spcabench.product(x[0], x[1], 1)
    general = spcabench.GeneralProblem(x, cp.sum_squares(x - 2), nonconvex=[rule], start=[1, 0.5])
    spcabench.register_strategy("spy")(lambda task: iter(tasks.append(task) or ()))
    solution = spcabench.solve("bar10", "spy")
    task = tasks[-1]
    found = {"a GeneralProblem": general, "a Task": task, "task.tally": task.tally}
    found |= {"task.problem.moves": task.problem.moves} if hasattr(task.problem, "moves") else {}
    return found | {"a Solution": solution, "an Analysis": spcabench.analyze(solution.truss)}


def flags():
    """The flags and the positional arguments of each verb."""
    from spcabench.cli.main import main

    seen, original = [], argparse.ArgumentParser.parse_args
    argparse.ArgumentParser.parse_args = lambda self, *a: seen.append(self) or original(self, *a)
    try:
        with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):
            main(["--version"])
    finally:
        argparse.ArgumentParser.parse_args = original
    verbs = seen[0]._subparsers._group_actions[0].choices
    return {
        f"{verb} {name}": [action.nargs, type(action).__name__]
        for verb, parser in verbs.items()
        for action in parser._actions
        for name in action.option_strings or [action.metavar]
    }


def names():
    """What a plan can name, with each option and its default."""
    return {
        f"{kind} {name}": dict(re.findall(r"(\w+)=([^,]+)", text.partition("Options: ")[2]))
        for kind, entries in spcabench.list().items()
        for name, text in entries.items()
    }


def surface():
    public = {name: getattr(spcabench, name) for name in sorted([*spcabench.__all__, "list"])}
    classes = {name: item for name, item in public.items() if inspect.isclass(item)}
    return {
        "names": names(),
        "flags": flags(),
        "signatures": {name: signature(item) for name, item in public.items()},
        "members": {name: members(item) for name, item in (classes | objects()).items()},
        "columns": sorted(spcabench.solve("bar10").row),
    }


if __name__ == "__main__":
    print(json.dumps(surface(), separators=(",", ":")).replace("]],", "]],\n"))
