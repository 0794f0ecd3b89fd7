"""One outer loop, and one file for each kind of step. Nothing here knows what a truss is."""

from spcabench.core.registry import Registry
from spcabench.strategies.base import Strategy
from spcabench.strategies.fdipa import Fdipa, SpcaFast, SpcaFdipa
from spcabench.strategies.ipopt import Ipopt
from spcabench.strategies.newton import Newton
from spcabench.strategies.rivals import Mma, Slsqp
from spcabench.strategies.spca_exact import SpcaExact

STRATEGIES: Registry[Strategy] = Registry("strategy")
STRATEGIES.add("spca-exact", SpcaExact)
STRATEGIES.add("spca-fdipa", SpcaFdipa)
STRATEGIES.add("spca-fast", SpcaFast)
STRATEGIES.add("fdipa", Fdipa)
STRATEGIES.add("newton", Newton)
STRATEGIES.add("slsqp", Slsqp)
STRATEGIES.add("ipopt", Ipopt)
STRATEGIES.add("mma", Mma)
