"""The few sentences with which a report opens. None names a winner unless its intervals do."""

from collections.abc import Iterable
from functools import lru_cache

from spcabench.core.wording import counted, listing
from spcabench.reporting.chapters import chapters
from spcabench.reporting.scores import clocks, start_phase
from spcabench.reporting.scores.boards import Board, Race
from spcabench.reporting.scores.study import Study
from spcabench.reporting.tables.boards import labels

MOST = 5
_ALL = 12
_CLOCKS = {
    "by other shifts": tuple(clocks.SHIFTS),
    "by a tenfold charge for failures": (clocks.CHARGE,),
    "without the building of models": (clocks.UNBUILT,),
    "at a target of 1e-6": (clocks.TIGHT,),
}
_IN_TIME = "Against the best other method, the best SPCA is", "faster", "slower"
_STOPPED = "If runs are stopped early, SPCA's primal integral is", "better", "worse"


def findings(study: Study) -> list[str]:
    """The most important of ``conclusions``."""
    return conclusions(study)[:MOST]


@lru_cache(maxsize=1)
def conclusions(study: Study) -> list[str]:
    """What must be known first, who wins, how SPCA fares, and whether the order is robust."""
    if study.all_rows.empty:
        return [f"No cell has finished. {_cautions(study)}".strip()]
    boards = [board for board in study.contested if board.bootstrap.size > 1]
    sentences = [
        _cautions(study),
        _added(boards),
        " ".join(filter(None, [_winners(boards), *map(_undecided, study.boards)])),
        _variants(boards),
        _against_others(_IN_TIME, [(board, board.time) for board in boards]),
        _against_others(_STOPPED, [(early.board, early.integral) for early in study.anytime]),
        _robustness([changes for board in boards for changes in clocks.reversals(board).values()]),
        *(line for chapter in chapters() for line in chapter.findings(study)),
    ]
    return list(filter(None, sentences))


def _cautions(study: Study) -> str:
    rows, missing = study.rows, study.results.missing
    said = [f"The run is partial: {counted(missing, 'planned cell')} without a row."] * bool(
        missing
    )
    if rows.reindex(columns=["version_code", "processor"]).nunique().max() > 1:
        said.append("The rows come from different code or machines; compare times with care.")
    # A standard solver's idle runs are marked in its table. The user's own method deserves more.
    for board in study.boards:
        own = board.block["solver"].isin(board.added if board.version else board.kinds)
        said.append(start_phase.caveat(board.block[own]).strip())
    return " ".join(filter(None, said))


def _undecided(board: Board) -> str:
    """Why a board has no verdict, if it has none."""
    solved = board.block["success"]
    if not solved.any():
        return f"On {board.name}, no solver reached the target."
    if len(board.kinds) == 1:
        (name,) = labels(board).values()
        return f"On {board.name}, only {name} ran, and solved {solved.sum()} of {len(solved)}."
    too_few = board.bootstrap.size < 2
    return f"On {board.name}, one problem is too few to tell the solvers apart." * too_few


def _added(boards: list[Board]) -> str:
    said = []
    for board in boards:
        race, names = board.time, labels(board)
        for solver in board.added:
            others = [name for name in race.order if name != solver]
            ahead = sum(race.beats(solver, other) for other in others)
            behind = sum(race.beats(other, solver) for other in others)
            solved = board.matrix("success")[solver]
            said.append(
                f"On {board.name}, {names[solver]} solves {solved.sum()} of {len(solved)} and "
                f"takes {race.ratio(solver, others[0])} times as long as {names[others[0]]}. It is "
                f"clearly faster than {ahead} of {counted(len(others), 'other solver')}, and "
                f"clearly slower than {behind}."
            )
    return " ".join(said)


def _contenders(race: Race, solvers: list[str]) -> list[str]:
    """The first of some solvers, and those that it does not clearly beat."""
    return [name for name in solvers if name == solvers[0] or not race.beats(solvers[0], name)]


def _winners(boards: list[Board]) -> str:
    won, tied = [], []
    for board in boards:
        order, names = board.time.order, labels(board)
        if len(best := _contenders(board.time, order)) == 1:
            ratio, winner = board.time.ratio(order[1], order[0]), names[order[0]]
            won.append(
                f"{winner} wins on {board.name}, ahead of {names[order[1]]} by a factor of {ratio}"
            )
            others = {name: race.order[0] for name, race in clocks.other_clocks(board).items()}
            lost = [w for w, kinds in _CLOCKS.items() if any(others[k] != order[0] for k in kinds)]
            won[-1] += f" (but not {' or '.join(lost)})" * bool(lost)
        else:
            tied.append(f"{board.name} ({listing(map(names.get, best), 3)} tie)")
    sentences = [f"By time, with failures charged, {_clauses(won)}."] * bool(won)
    return " ".join(
        sentences + [f"There is no clear winner on {listing(tied, _ALL)}."] * bool(tied)
    )


def _sides(board: Board, race: Race) -> tuple[list[str], list[str]]:
    """The solvers of the kind ``spca`` and the others, each in the race's order."""
    ours = [name for name in race.order if board.kinds[name] == "spca"]
    return ours, [name for name in race.order if name not in ours]


def _variants(boards: list[Board]) -> str:
    wins: dict[str, list[str]] = {}
    tied = []
    for board in boards:
        ours, others = _sides(board, board.time)
        if len(ours) > 1 and others:
            if len(_contenders(board.time, ours)) == 1:
                wins.setdefault(labels(board)[ours[0]], []).append(board.name)
            else:
                tied.append(board.name)
    said = [f"{name} is the fastest on {listing(sets, _ALL)}" for name, sets in wins.items()]
    said += [f"none is clearly the fastest on {listing(tied, _ALL)}"] * bool(tied)
    return f"Among the variants of SPCA, {_clauses(said)}." * bool(said)


def _against_others(words: tuple[str, str, str], races: list[tuple[Board, Race]]) -> str:
    """The best SPCA over the best other solver. A verdict holds against all of the other side."""
    opening, *outcomes = words
    verdicts: dict[str, list[str]] = {outcome: [] for outcome in (*outcomes, "tied")}
    for board, race in races:
        ours, others = _sides(board, race)
        if ours and others and board.bootstrap.size > 1:
            clear = race.beats(ours[0], *others), race.beats(others[0], *ours), True
            factor = f" ({race.ratio(ours[0], others[0])})" * any(clear[:2])
            verdicts[list(verdicts)[clear.index(True)]].append(board.name + factor)
    said = [f"{verdict} on {listing(sets, _ALL)}" for verdict, sets in verdicts.items() if sets]
    return f"{opening} {_clauses(said)}." * bool(said)


def _robustness(flips: list[set[str]]) -> str:
    counts = [
        f"{sum(not changes.isdisjoint(names) for changes in flips) or 'none'} {words}"
        for words, names in _CLOCKS.items()
    ]
    pairs = counted(len(flips), "pair")
    return f"The order of {pairs} of solvers is clear. Reversed are {listing(counts)}." * bool(
        flips
    )


def _clauses(clauses: Iterable[str]) -> str:
    return "; ".join(clauses)
