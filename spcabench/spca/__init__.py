"""The subject of the suite. Read ``iteration``, then ``parts``, then ``variants``.

Each folder holds the choices of one part. A file there registers itself with ``@part``.
"""

import importlib
import pkgutil

for _module in pkgutil.walk_packages(__path__, f"{__name__}."):
    importlib.import_module(_module.name)
