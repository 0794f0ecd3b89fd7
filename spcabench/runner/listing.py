"""Everything that a run can name."""

from collections.abc import Sequence

from spcabench.core import options
from spcabench.core.errors import describe
from spcabench.core.kinds import kind_of
from spcabench.registry import plugins as extensions
from spcabench.registry.names import REGISTRIES, STRATEGIES
from spcabench.runner.plan import read_plan, shipped_plans
from spcabench.runner.sets import NamedSet, read_set, shipped_sets


def list(plugins: Sequence[str] = ()) -> dict[str, dict[str, str]]:
    """The problems, strategies, backends, parts, sets and plans, each with a summary."""
    extensions.load(plugins)
    found: dict[str, dict[str, str]] = {}
    for registry in REGISTRIES:
        entries = found[f"{registry.kind}s".replace("ys", "ies")] = {}
        for name in registry:
            spelled = options.spell("", registry.options(name))[1:-1].replace(",", ", ")
            kind = f" Kind: {_kind(name)}." if registry is STRATEGIES else ""
            entries[name] = registry.summary(name) + kind + f" Options: {spelled}" * bool(spelled)
    found["sets"] = {name: _summary(read_set(name)) for name in shipped_sets()}
    return found | {"plans": {name: read_plan(name).description for name in shipped_plans()}}


def _summary(named: NamedSet) -> str:
    parts = " and ".join(f"{len(found)} in :{part}" for part, found in named.parts.items())
    return (
        f"{named.description}. Version {named.version}, with {len(named.problems)} problems: "
        f"{parts}. Limit: {named.settings['time_limit']:g} s. Solvers: {', '.join(named.solvers)}."
    )


def _kind(name: str) -> str:
    try:
        return kind_of(STRATEGIES.create(name), name)
    except Exception as error:  # One plugin's bad defaults must not hide all the other names.
        return f"unknown ({describe(error)})"
