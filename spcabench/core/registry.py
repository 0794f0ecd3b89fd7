"""Names for problems, strategies, backends and the parts of SPCA."""

import inspect
import re
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

from spcabench.core import options
from spcabench.core.errors import InputError, or_plugin, unknown

T = TypeVar("T")


class Registry(Generic[T]):
    """Factories by name. A factory's keyword parameters are its options."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self._factories: dict[str, Callable[..., T]] = {}
        self._prefixes: dict[str, Callable[[str], Callable[..., T]]] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self._factories)

    def __contains__(self, name: object) -> bool:
        return name in self._factories

    def add(self, name: str, factory: Callable[..., T]) -> None:
        """Register a factory. A name is never taken over, so a row's name can be trusted."""
        if not isinstance(name, str) or not re.fullmatch(r"\w[\w.+/-]*", name):
            raise InputError(
                f"{name!r} cannot name a {self.kind}; use letters, digits and the signs . + / - _"
            )
        if name in self._factories:
            raise InputError(f"the {self.kind} name {name!r} is taken; choose another")
        self._factories[name] = factory

    def add_prefix(self, prefix: str, member: Callable[[str], Callable[..., T]]) -> None:
        """Accept unlisted names that begin with ``prefix``, in any letter case.

        ``member`` takes the rest of the name in lower case, and gives its factory or refuses it.
        """
        self._prefixes[prefix] = member

    def remove(self, name: str) -> None:
        """Forget a factory, if there is one."""
        self._factories.pop(name, None)

    def factory(self, name: str) -> Callable[..., T]:
        """The factory of a name without options."""
        name = self._spelled(name)
        if name in self._factories:
            return self._factories[name]
        for prefix, member in self._prefixes.items():
            if name.startswith(prefix):
                return member(name.removeprefix(prefix))
        raise or_plugin(unknown(self.kind, name, self._factories))

    def _spelled(self, name: str) -> str:
        prefixed = name not in self._factories and name.lower().startswith(tuple(self._prefixes))
        return name.lower() if prefixed else name

    def summary(self, name: str) -> str:
        """The first line of the factory's docstring."""
        return inspect.cleandoc(self.factory(name).__doc__ or "").partition("\n")[0]

    def options(self, spec: str) -> dict[str, Any]:
        """Every option of a spec, defaults included."""
        name, given = options.parse(spec)
        factory = self.factory(name)
        return options.defaults(factory) | options.convert(factory, given, spec)

    def canonical(self, spec: str) -> str:
        """One spelling for each configuration: sorted options, defaults left out."""
        name, _ = options.parse(spec)
        usual = options.defaults(self.factory(name))
        chosen = {key: value for key, value in self.options(spec).items() if value != usual[key]}
        return options.spell(self._spelled(name), chosen)

    def create(self, spec: str) -> T:
        """Call the factory with the options of a spec."""
        name, given = options.parse(spec)
        factory = self.factory(name)
        values = options.convert(factory, given, spec)
        try:
            return factory(**values)
        except InputError as error:
            raise InputError(f"{spec}: {error}") from None


def described(factory: Callable[..., T], summary: str | None) -> Callable[..., T]:
    """A built-in ``partial`` with the summary that lists show."""
    factory.__doc__, factory.__module__ = summary, __name__
    return factory
