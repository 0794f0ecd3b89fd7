"""One outer loop, and the methods that it drives. Nothing here knows what a truss is."""

from spcabench.core.registry import Registry
from spcabench.strategies.base import Strategy
from spcabench.strategies.direct.fdipa import Fdipa
from spcabench.strategies.direct.newton import Newton
from spcabench.strategies.penalty.strategy import SpcaPenalty
from spcabench.strategies.rivals.dccp import Dccp
from spcabench.strategies.rivals.ipopt import Ipopt
from spcabench.strategies.rivals.mma import Mma
from spcabench.strategies.rivals.slsqp import Slsqp
from spcabench.strategies.spca.exact import SpcaExact
from spcabench.strategies.spca.one_step import SpcaFast, SpcaFdipa

STRATEGIES: Registry[Strategy] = Registry("strategy")
STRATEGIES.add("spca-exact", SpcaExact)
STRATEGIES.add("spca-fdipa", SpcaFdipa)
STRATEGIES.add("spca-fast", SpcaFast)
STRATEGIES.add("spca-penalty", SpcaPenalty)
STRATEGIES.add("fdipa", Fdipa)
STRATEGIES.add("newton", Newton)
STRATEGIES.add("slsqp", Slsqp)
STRATEGIES.add("ipopt", Ipopt)
STRATEGIES.add("mma", Mma)
STRATEGIES.add("dccp", Dccp)
