"""Baranov's catch equation, solved for the fishing mortality of all fleets at once."""

import numpy as np
from numba import njit

from mselib.arrays import Array

TOLERANCE = 1e-11
MAX_STEPS = 200


@njit(cache=True, nogil=True, error_model="numpy")
def solve_fishing(available: Array, dead: Array, natural: Array, wanted: Array, max_f: float) -> Array:
    """The F [replicate, fleet] that lands `wanted` [replicate, fleet], or `max_f` where none below it does.

    A cell is an age in a group. available: biomass times landed selectivity [replicate, fleet, cell].
    dead: mortality per unit of F [replicate, fleet, cell]. natural: M [replicate, cell]. Then
    Z = M + sum(F dead), and a fleet lands F sum(available (1 - exp(-Z)) / Z).
    """
    replicates, fleets, cells = available.shape
    fishing = np.zeros((replicates, fleets))
    per_f, step, jacobian = np.empty(fleets), np.empty(fleets), np.empty((fleets, fleets))
    for replicate in range(replicates):
        f = fishing[replicate]
        for _ in range(MAX_STEPS):
            _landings_per_f(available[replicate], dead[replicate], natural[replicate], f, per_f, jacobian)
            solved = True
            for fleet in range(fleets):
                shortfall = wanted[replicate, fleet] - f[fleet] * per_f[fleet]
                if per_f[fleet] == 0 or (f[fleet] >= max_f and shortfall > 0):
                    # Nothing more can be had: hold this fleet at its bound while the others are solved.
                    f[fleet] = max_f if shortfall > 0 else 0.0
                    jacobian[fleet, :] = 0.0
                    jacobian[fleet, fleet] = 1.0
                    shortfall = 0.0
                step[fleet] = shortfall
                solved = solved and abs(shortfall) <= TOLERANCE * wanted[replicate, fleet]
            if solved:
                break
            trusted = _eliminate(jacobian, step)
            for fleet in range(fleets):
                if per_f[fleet] > 0:
                    newton = f[fleet] + step[fleet]
                    # Newton's step fails when the fleets ask for more than there is. Rescaling F never does.
                    rescaled = wanted[replicate, fleet] / per_f[fleet]
                    f[fleet] = min(newton if trusted and newton > 0 else rescaled, max_f)
    return fishing


@njit(cache=True, nogil=True, error_model="numpy")
def _landings_per_f(
    available: Array, dead: Array, natural: Array, f: Array, per_f: Array, jacobian: Array
) -> None:
    """Fill in each fleet's landings per unit of F, and the derivatives of landings by every fleet's F."""
    fleets, cells = available.shape
    per_f[:] = 0.0
    jacobian[:] = 0.0
    for cell in range(cells):
        z = natural[cell]
        for fleet in range(fleets):
            z += f[fleet] * dead[fleet, cell]
        z = max(z, 1e-6)
        survival = np.exp(-z)
        mean_survival = (1 - survival) / z
        slope = (survival - mean_survival) / z
        for fleet in range(fleets):
            per_f[fleet] += available[fleet, cell] * mean_survival
            for other in range(fleets):
                jacobian[fleet, other] += f[fleet] * available[fleet, cell] * slope * dead[other, cell]
    for fleet in range(fleets):
        jacobian[fleet, fleet] += per_f[fleet]


@njit(cache=True, nogil=True, error_model="numpy")
def _eliminate(matrix: Array, vector: Array) -> bool:
    """Solve a system of a few equations in place, where LAPACK's overhead would dominate. False if it fails."""
    size = len(vector)
    for pivot in range(size):
        if not matrix[pivot, pivot] > 0:
            return False
        for row in range(size):
            if row != pivot:
                factor = matrix[row, pivot] / matrix[pivot, pivot]
                vector[row] -= factor * vector[pivot]
                for column in range(pivot, size):
                    matrix[row, column] -= factor * matrix[pivot, column]
    for row in range(size):
        vector[row] /= matrix[row, row]
    return True
