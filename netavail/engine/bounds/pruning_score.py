"""Guess how near a state is to failure, so that pruning keeps the states that matter.

Give each part the capacity -log(unavailability). A cut then has probability exp(-capacity), and any flow from source to
target bounds the capacity of every cut from below. What a state's frontier still lets through of one fixed flow thus
bounds its likeliest cut. Only the tightness of the engine's bounds rests on this, never their truth.
"""

from collections.abc import Callable

import numpy as np

from netavail.arrays import Floats
from netavail.engine.structure import Network

_ROUNDS = 12


def edge_flow(network: Network, down: Callable[[int], float]) -> Floats:
    """A flow near the maximum, spread like an electric current: along each edge from tail to head, then its total."""
    from scipy.sparse import csr_array, diags_array
    from scipy.sparse.linalg import spsolve

    def capacity(terms: list[int]) -> Floats:
        return np.asarray(-np.log(np.clip([down(term) for term in terms], 1e-30, 0.9)))

    number = {vertex: i for i, vertex in enumerate(network.vertices)}
    ends = np.array([(number[edge.tail], number[edge.head]) for edge in network.edges])
    rows = np.repeat(np.arange(len(ends)), 2)
    incidence = csr_array((np.tile([1.0, -1.0], len(ends)), (rows, ends.ravel())), shape=(len(ends), len(number)))
    supply, ground = np.zeros(len(number)), np.zeros(len(number))
    supply[number[network.terminals[0]]] = ground[number[network.terminals[1]]] = 1
    edge_capacity = capacity([edge.term for edge in network.edges])
    vertex_capacity = capacity(list(network.vertices.values()))
    conductance, touching = edge_capacity, abs(incidence).T
    for _ in range(_ROUNDS):
        laplacian = incidence.T @ diags_array(conductance) @ incidence + diags_array(ground)
        flow = conductance * (incidence @ spsolve(laplacian.tocsc(), supply))
        load = np.maximum(abs(flow) / edge_capacity, (touching @ abs(flow) / 2 / vertex_capacity)[ends].max(axis=1))
        conductance = conductance / np.maximum(load / load.max(), 0.6)
    return np.asarray(np.append(flow, 1.0) / load.max())
