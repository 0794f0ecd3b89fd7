"""A problem, a strategy or a backend in a form that any worker can open, with no shared disk."""

import inspect
import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from spcabench.core import options
from spcabench.core.digest import digest, source_digest
from spcabench.core.errors import InputError, describe
from spcabench.core.family import Family
from spcabench.core.kinds import kind_of
from spcabench.core.registry import Registry
from spcabench.registry.names import PARTS, STRATEGIES
from spcabench.spca.method import named_parts, refuse_options_of_parts

T = TypeVar("T")

PLUGIN_SOURCES: dict[str, str] = {}
"""For each plugin module, a digest of its source and of the helpers that it brought in."""


@dataclass(frozen=True)
class Portable:
    """A spec, with its factory if that is not built in."""

    spec: str
    factory: Callable[..., Any] | bytes | None = None
    """``None`` if it is built in, and pickled once it is sealed."""
    code: str = ""
    """A digest of the factory's code; built-in code is covered by the package's own digest."""
    options: str = ""
    """The spec with every option spelled out, defaults included."""
    parts: tuple[tuple[str, "Portable"], ...] = ()
    """The plugins among the parts that a strategy names, each with its kind."""
    kind: str = ""
    """A strategy's kind of solver."""
    conic: bool = False
    """Whether it is a strategy that needs a backend."""

    @classmethod
    def pack(cls, registry: Registry[T], spec: str) -> "Portable":
        """Look a spec up, and spell it canonically."""
        refuse_options_of_parts(registry.factory(options.parse(spec)[0]), spec)
        spec = registry.canonical(spec)
        name = options.parse(spec)[0]
        factory = registry.factory(name)
        everything = options.spell(name, registry.options(spec))
        strategy = STRATEGIES.create(spec) if registry is STRATEGIES else None
        named, label = (named_parts(strategy), kind_of(strategy, spec)) if strategy else ({}, "")
        packed = ((kind.choices.kind, cls.pack(kind.choices, key)) for kind, key in named.items())
        parts = tuple((kind, part) for kind, part in packed if part.factory)
        own = None if is_built_in(factory) else factory
        return cls(spec, own, "", everything, parts, label, bool(strategy and strategy.conic))

    def suited_to(self, family: Family) -> "Portable":
        """A strategy as it runs on a family's problems: its options, its kind, and ``conic``."""
        usual = STRATEGIES.create(self.spec)
        if (suited := usual.suited_to(family)) is usual:
            return self
        changed = {key: new for key, new in vars(suited).items() if new != getattr(usual, key)}
        spelled = options.spell(
            options.parse(self.spec)[0], STRATEGIES.options(self.spec) | changed
        )
        return replace(self, options=spelled, kind=kind_of(suited, self.spec), conic=suited.conic)

    @property
    def is_plugin(self) -> bool:
        """Whether it runs any code of the user's."""
        return bool(self.factory or self.parts)

    def sealed(self) -> "Portable":
        """The same, ready to travel. Each opening then starts from the same state."""
        if any(callable(part.factory) for _, part in self.parts):
            parts = tuple((kind, part.sealed()) for kind, part in self.parts)
            own = replace(self, parts=()).sealed()
            return replace(own, parts=parts, code=digest([own.code, *(p.code for _, p in parts)]))
        if not callable(factory := self.factory):
            return self
        import cloudpickle

        try:
            payload = cloudpickle.dumps(factory)
        except Exception as error:
            raise InputError(
                f"{self.spec} cannot be sent to a worker process ({describe(error)}); create such "
                "objects inside the function or in prepare()"
            ) from None
        return replace(self, factory=payload, code=_code_digest(factory) or digest(payload))

    def create(self, registry: Registry[T]) -> T:
        """A fresh object."""
        for kind, part in self.parts:
            if isinstance(part.factory, bytes):  # In a worker, which has not loaded the plugin.
                PARTS[kind].remove(part.spec)
                PARTS[kind].add(part.spec, pickle.loads(part.factory))
        if self.factory is None:
            return registry.create(self.spec)
        own: Registry[T] = Registry(registry.kind)
        factory = self.factory if callable(self.factory) else pickle.loads(self.factory)
        own.add(options.parse(self.spec)[0], factory)
        return own.create(self.spec)


def is_built_in(factory: Callable[..., Any]) -> bool:
    """Whether a factory is part of this package."""
    return getattr(inspect.unwrap(factory), "__module__", "").partition(".")[0] == "spcabench"


def _code_digest(factory: Callable[..., Any]) -> str | None:
    """A digest of the source that defines a factory, if that source settles what it does."""
    target = inspect.unwrap(factory)
    name = getattr(target, "__module__", "")
    if "<" in getattr(target, "__qualname__", "<"):  # A closure also depends on its variables.
        return None
    if name in PLUGIN_SOURCES:
        return PLUGIN_SOURCES[name]
    file = getattr(sys.modules.get(name.partition(".")[0]), "__file__", None)
    if name == "__main__" or not file:  # A script's globals can change without its source.
        return None
    path = Path(file)
    return source_digest(sorted(path.parent.rglob("*.py")) if path.stem == "__init__" else [path])
