import numpy as np


def solve_fishing(available, dead, natural, wanted, max_f):
    """Rescale each fleet's F by wanted over landed until nothing moves."""
    f = np.zeros_like(wanted)
    for _ in range(20_000):
        z = natural + np.einsum("rf,rfc->rc", f, dead)
        per_f = np.einsum("rfc,rc->rf", available, (1 - np.exp(-z)) / z)
        f, before = np.minimum(wanted / per_f, max_f), f
        if np.abs(f - before).max() < 1e-12:
            break
    return f
