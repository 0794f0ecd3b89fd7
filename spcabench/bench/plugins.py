"""Register users' strategies, backends and problems, from code, files and entry points."""

import functools
import inspect
import os
import sys
import traceback
import types
import warnings
from collections.abc import Callable, Iterator, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

from spcabench.backends import BACKENDS
from spcabench.bench.catalog import PROBLEMS
from spcabench.bench.parts import PLUGIN_SOURCES, digest, is_built_in, source_digest
from spcabench.core import options
from spcabench.core.arrays import Vector
from spcabench.core.conic import Backend, ConicProgram, ConicSettings, ConicSolution
from spcabench.core.errors import InputError, InputWarning, describe
from spcabench.core.registry import Registry
from spcabench.core.text import read_text
from spcabench.strategies import STRATEGIES
from spcabench.strategies.base import Strategy, Task

GROUP = "spcabench.plugins"
REGISTRIES: tuple[Registry[Any], ...] = (PROBLEMS, STRATEGIES, BACKENDS)

F = TypeVar("F", bound=Callable[..., Any])


def register_problem(name: str) -> Callable[[F], F]:
    """Register a function that returns a ``Problem``, an ``Instance``, a ``Truss`` or its dict."""
    return _registrar(PROBLEMS, name, lambda function: function)


def register_strategy(name: str, *, conic: bool = False) -> Callable[[F], F]:
    """Register a ``Strategy`` subclass, or a generator ``steps(task, option=default, ...)``.

    A generator that calls ``task.solve_conic`` passes ``conic=True``.
    """

    def adapt(target: Callable[..., Any]) -> Callable[..., Strategy]:
        if inspect.isclass(target) and issubclass(target, Strategy):
            return target
        if inspect.isclass(target):
            raise InputError(f"the strategy {name} must be a function or a subclass of Strategy")

        def create(stop: Any = "auto", max_iterations: int = 5000, **chosen: Any) -> Strategy:
            class FromFunction(Strategy):
                window = 10

                def steps(self, task: Task) -> Iterator[Vector]:
                    return target(task, **chosen)

            FromFunction.conic = conic
            return FromFunction(stop=stop, max_iterations=max_iterations)

        return _with_options(create, target, 1, Strategy)

    return _registrar(STRATEGIES, name, adapt)


def register_backend(name: str) -> Callable[[F], F]:
    """Register a ``Backend`` subclass, or a function ``solve(program, settings, option=...)``."""

    def adapt(target: Callable[..., Any]) -> Callable[..., Backend]:
        if inspect.isclass(target) and issubclass(target, Backend):
            return target
        if inspect.isclass(target):
            raise InputError(f"the backend {name} must be a function or a subclass of Backend")

        def create(**chosen: Any) -> Backend:
            class FromFunction(Backend):
                def solve(self, program: ConicProgram, settings: ConicSettings) -> ConicSolution:
                    return target(program, settings, **chosen)

            return FromFunction()

        return _with_options(create, target, 2, None)

    return _registrar(BACKENDS, name, adapt)


def _with_options(create: F, target: Callable[..., Any], given: int, base: type | None) -> F:
    """Let ``create`` show the options of ``target``, whose first parameters we supply."""
    parameters = list(inspect.signature(target).parameters.values())
    if len(parameters) < given or any(p.default is p.empty for p in parameters[given:]):
        first = "task" if given == 1 else "program and settings"
        raise InputError(
            f"{target.__name__} must take {first}, and then only options with defaults"
        )
    common = inspect.signature(base).parameters.values() if base else ()
    own = [p.replace(kind=p.KEYWORD_ONLY) for p in parameters[given:]]
    if clash := {p.name for p in own} & {p.name for p in common}:
        raise InputError(f"every strategy has the option {clash.pop()}; the loop applies it")
    functools.update_wrapper(create, target)
    vars(create)["__signature__"] = inspect.Signature([*own, *common])
    return create


def _registrar(registry: Registry[Any], name: str, adapt: Callable[[Any], Any]) -> Callable[[F], F]:
    if not isinstance(name, str):
        raise InputError(f'give the name first, as in @register_{registry.kind}("my-name")')

    def register(target: F) -> F:
        factory = adapt(target)
        options.defaults(factory)
        # Running a notebook cell or loading a file again replaces its own entries.
        if name in registry:
            earlier = registry.factory(name)
            if not is_built_in(earlier) and earlier.__module__ == target.__module__:
                registry.remove(name)
        registry.add(name, factory)
        return target

    return register


def load(files: Sequence[str | os.PathLike[str]] = ()) -> None:
    """Load the installed plugins, once, and then the given files."""
    _load_entry_points()
    for file in [files] if isinstance(files, str | os.PathLike) else files:
        load_file(Path(file))


@functools.cache
def _load_entry_points() -> None:
    for entry in metadata.entry_points(group=GROUP):
        try:
            entry.load()
        except Exception as error:
            message = f"the plugin {entry.name} ({entry.value}) did not load: {describe(error)}"
            warnings.warn(message, InputWarning, stacklevel=2)


def load_file(path: Path) -> list[tuple[Registry[Any], str]]:
    """Run a plugin file and return what it registered.

    Its code travels to workers by value, with that of any module it imports from its folder.
    """
    import cloudpickle

    source, folder = read_text(path), path.resolve().parent
    name = f"spcabench_plugin_{digest(str(path.resolve()))}"
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__ = str(path)
    before = {(registry, key): registry.factory(key) for registry in REGISTRIES for key in registry}
    sys.path.insert(0, str(folder))
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        place = f"line {frames[-1].lineno}: " if frames else ""
        raise InputError(f"{path}: {place}{describe(error)}") from error
    finally:
        sys.path.remove(str(folder))
    helpers = {
        file: helper
        for key, helper in sorted(sys.modules.copy().items())
        if key != "__main__" and (file := _file_in(folder, key, helper))
    }
    for own in (module, *helpers.values()):
        cloudpickle.register_pickle_by_value(own)
        PLUGIN_SOURCES[own.__name__] = digest([source, source_digest(list(helpers))])
    added = [
        (registry, key)
        for registry in REGISTRIES
        for key in registry
        if before.get((registry, key)) is not registry.factory(key)
    ]
    if not added:
        raise InputError(
            f"{path} registers nothing; use spcabench.register_strategy, register_backend or "
            "register_problem"
        )
    return added


def _file_in(folder: Path, name: str, module: Any) -> Path | None:
    """The module's source, if it was imported from ``folder`` and is not this package."""
    top = name.partition(".")[0]
    file = getattr(module, "__dict__", {}).get("__file__")
    if top == "spcabench" or not isinstance(file, str) or not file.endswith(".py"):
        return None
    path = Path(file)
    return path if path == folder / f"{top}.py" or path.is_relative_to(folder / top) else None
