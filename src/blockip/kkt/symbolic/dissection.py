"""Nested dissection from a library: METIS through pymetis, or else CHOLMOD's."""

from importlib.util import find_spec

import numpy as np
from scipy.sparse import csc_array, csc_matrix, csr_array

from blockip.kkt.symbolic.cliques import Cliques
from blockip.model.types import Indices


def nested_dissection(cliques: Cliques, nodes: int) -> Indices | None:
    """The nodes in order, or None without either library. Most problems never import one."""
    method = _by_metis if find_spec("pymetis") else _by_cholmod if find_spec("sksparse") else None
    if method is None:
        return None
    shape = (cliques.start.size - 1, nodes)
    holds = csr_array((np.ones(cliques.members.size, bool), *cliques[::-1]), shape=shape)
    return method(csc_array(holds.T @ holds))


def _by_metis(graph: csc_array) -> Indices:
    import pymetis

    owners = np.arange(graph.shape[1]).repeat(np.diff(graph.indptr))
    edges = Cliques(graph.indptr, graph.indices).among(graph.indices != owners)
    kind = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(edges.start.astype(kind), edges.members.astype(kind))
    return np.asarray(pymetis.nested_dissection(adjacency)[0], np.int32)


def _by_cholmod(graph: csc_array) -> Indices | None:
    try:
        from sksparse import cholmod
    except ImportError:  # it was built against a SuiteSparse that is no longer here
        return None
    pattern = graph.astype(float).sorted_indices()
    try:
        if hasattr(cholmod, "nesdis"):  # from scikit-sparse 0.5
            return np.array(cholmod.nesdis(pattern), np.int32)
        analysed = cholmod.analyze(csc_matrix(pattern), "simplicial", "nesdis")
    except cholmod.CholmodError:  # a SuiteSparse without METIS, or a factor past its indices
        return None
    return np.array(analysed.P(), np.int32)
