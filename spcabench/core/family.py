"""What the rest of the package knows of a family of problems."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any

from spcabench.core.arrays import Vector
from spcabench.core.problem import Problem
from spcabench.core.programs.conic import Backend
from spcabench.core.search import Search

Factory = Callable[..., Any]
"""Makes a source that some family recognises. Its keyword parameters are the problem's options."""

GENERAL_SPCA = "spca-exact[extrapolate=true,majorant=auto]"


class Family(ABC):
    """Problems that are stated in one way."""

    noun: str
    """What messages call one of its sources."""
    warm_up: str
    """A tiny problem, on which a worker pays its first-call costs off the clock."""
    backends: Mapping[str, type[Backend]] = MappingProxyType({})
    majorants: Mapping[str, str] = MappingProxyType({})
    """The names of its own majorants besides ``paper``, each with a summary."""
    own_parts: Mapping[str, Any] = MappingProxyType({})
    """The parts of SPCA that solve its own majorant's subproblems, if all its problems have one."""
    best_parts: Mapping[str, Any] = MappingProxyType({})
    """Those that the strategy ``spca`` uses, if not the ones for smooth problems."""
    plan = "crossed"
    """The shipped plan whose solvers run on its problems, if a run names none."""

    @abstractmethod
    def listed(self) -> Mapping[str, Factory]:
        """Its named problems."""

    def unlisted(self, name: str) -> Factory | None:
        """The factory of a further name, such as one that holds a size."""
        return None

    def groups(self) -> Mapping[str, list[str]]:
        """Names that stand for many of its unlisted problems."""
        return {}

    def labels(self, name: str) -> Mapping[str, Any]:
        """Further columns for the rows of one of its named problems."""
        return {}

    def why_left_out(self, name: str) -> str | None:
        """Why a name that a user may expect is none of its problems."""
        return None

    @abstractmethod
    def recognises(self, source: object) -> bool:
        """Whether an object or a ``Path`` is its own. The first family to say so gets it."""

    def load(self, path: Path) -> tuple[Any, str]:
        """A source that holds all of a file that it recognises, and a digest of that."""
        raise NotImplementedError

    def read(self, source: Any) -> Problem:
        """The problem that a source states."""
        return source

    def strategies(self, problem: Problem, backend: str | None) -> list[str]:
        """The strategy that ``solve`` runs, followed by those to turn to if it gives up."""
        return ["newton"] * (backend is None and problem.has_hessian) + [GENERAL_SPCA]

    def search(
        self, problem: Problem, answer: Vector, seed: int, seconds: float, effort: float
    ) -> Search | None:
        """A search from an answer, if one may pay in that time. The usual ``effort`` is 1."""
        return None


@dataclass(frozen=True)
class Document:
    """A problem as plain data, which a result folder keeps."""

    name: str
    facts: dict[str, Any]
    """Reference values, sizes, and all that it takes to build the problem."""
    data: str
    """A digest of the facts."""


class DocumentFamily(Family):
    """A family whose problems are data. They are read from files, and options can change them."""

    options: Mapping[str, Any]
    """The options that each of its problems takes, with their defaults."""
    suffix: str
    """An ending of a name that stands for an option."""

    @abstractmethod
    def take_options(
        self, name: str, given: dict[str, str], factory_of: Callable[[str], Factory | None]
    ) -> tuple[str, dict[str, Any]]:
        """Remove its own options from ``given``. Return the bare name, and those options."""

    @abstractmethod
    def is_folder_of(self, path: Path) -> bool:
        """Whether a folder holds one of its problems."""

    @abstractmethod
    def describe(self, name: str, source: Any, changes: dict[str, Any]) -> Document:
        """Read and check a source, and make the changes. A file's ``name`` is empty."""

    @abstractmethod
    def build(self, document: Document) -> Problem:
        """A fresh problem."""

    @abstractmethod
    def design(self, document: Document, answer: Vector) -> Any:
        """The user's own object with an answer filled in."""


class BoundedFamily(ABC):
    """A family with a convex relaxation, which proves lower bounds and suggests designs."""

    @abstractmethod
    def can_bound(self, facts: dict[str, Any]) -> bool:
        """Whether the problem with these facts has such a relaxation."""

    @abstractmethod
    def prove(self, problem: Problem, answer: Vector | None, **budget: Any) -> dict[str, Any]:
        """The ``value``, ``method`` and ``seconds`` of a bound; nothing if none was proven.

        ``answer`` is the best one known. If the proof meets a clearly better point, it is under
        ``better``, and ``polish`` names the strategy and backend to improve it with, if it pays.
        At Ctrl-C, the function ``keep`` in ``budget``, if any, is given what is proven so far.
        """

    @abstractmethod
    def relaxed_start(self, problem: Problem, backend: Backend, seconds: float) -> Vector | None:
        """The relaxation's solution as a starting point, if one is found in time."""
