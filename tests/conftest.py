import compileall
import os
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

# Where Python writes no bytecode, each worker that a test starts would compile the package again.
compileall.compile_dir(Path(__file__).parents[1] / "spcabench", quiet=2)

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _own_cache(tmp_path_factory):
    os.environ["SPCABENCH_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def _own_folder_and_registries(tmp_path, monkeypatch):
    from support import own_names

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    with own_names():
        yield


@pytest.fixture(autouse=True)
def _brief_searches(request, monkeypatch):
    """A truss's search is brief, except in the tests that are about it."""
    from spcabench.families.truss import defaults

    def brief(problem, usual=defaults.patience):
        return 1 if problem.model.euler is None else usual(problem) / 6

    if request.path.name != "test_search.py":
        monkeypatch.setattr(defaults, "patience", brief)


@pytest.fixture
def no_workers():
    from support import in_process

    with in_process():
        yield


@pytest.fixture
def cli(capfd):
    """Run the command line in this process; returns the status, standard output and error."""
    from spcabench.cli.main import main

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as error:
            status = error.code
        return status, *capfd.readouterr()

    return run
