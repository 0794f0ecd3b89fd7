import pytest

from spcabench import InputError
from spcabench.registry.names import STRATEGIES


def test_one_configuration_has_one_spelling():
    spec = " spca-exact[ screen=TRUE, majorant=balanced ,delta=1e-3] "
    assert STRATEGIES.canonical(spec) == "spca-exact[majorant=balanced,screen=true]"


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("spca-exakt", "did you mean 'spca-exact'"),
        ("spca-exact[majorent=paper]", "did you mean 'majorant'"),
        ("spca-exact[majorant=balansed]", "did you mean 'balanced'"),
        ("spca-exact[screen=maybe]", "true or false"),
        ("spca-exact[delta=nan]", "a number"),
        ("spca-exact[delta=0]", "above 0"),
        ("spca-exact[screen]", "option=value"),
        ("spca-exact[screen=true,screen=false]", "twice"),
        ("spca-exact[screen=true", "cannot read"),
        ("spca-fdipa[inner_steps=0]", "at least 1"),
        ("fdipa[max_iterations=0]", "at least 1"),
    ],
)
def test_a_bad_spec_is_explained(spec, words):
    with pytest.raises(InputError, match=words):
        STRATEGIES.create(spec)
