"""One small adapter for each conic solver. A backend knows cones and nothing of SPCA."""

from spcabench.backends.clarabel import Clarabel
from spcabench.backends.cvxpy import CvxpyClarabel, CvxpyEcos, CvxpyScs
from spcabench.backends.ecos import Ecos
from spcabench.backends.scs import Scs
from spcabench.backends.structured.backend import Structured
from spcabench.core.conic import Backend, ClosedForm
from spcabench.core.registry import Registry

BACKENDS: Registry[Backend] = Registry("backend")
BACKENDS.add("clarabel", Clarabel)
BACKENDS.add("ecos", Ecos)
BACKENDS.add("scs", Scs)
BACKENDS.add("cvxpy/clarabel", CvxpyClarabel)
BACKENDS.add("cvxpy/ecos", CvxpyEcos)
BACKENDS.add("cvxpy/scs", CvxpyScs)
BACKENDS.add("structured", Structured)
BACKENDS.add("analytic", ClosedForm)
