"""scipy's sparse arrays, without the rest of scipy.

pyomo hooks the import of scipy to load scipy.stats and all that it needs, which takes longer than solving fifty days.
Without the hook, pyomo still loads them when it first uses scipy itself.
"""

from pyomo.common import dependencies

# A pyomo that works differently is only slower to start.
if hooks := getattr(getattr(dependencies, "DeferredImportCallbackFinder", None), "_callbacks", None):
    hooks.pop("scipy", None)

from scipy.sparse import csc_array, csr_array, hstack
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

__all__ = ["connected_components", "csc_array", "csr_array", "hstack", "maximum_bipartite_matching"]
