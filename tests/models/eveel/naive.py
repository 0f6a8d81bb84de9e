"""Drouineau et al. (2014) by brute force: every length is tried, and every cell's fitness is worked out."""

import numpy as np


def female(M, K, L_inf=76.2, L_g=7.5, a1=8846, a=1.387119, b=3.22, steps=100_000):
    """The best length and its fitness (eq. 5)."""
    lengths = np.linspace(L_g, L_inf, steps, endpoint=False)
    fitness = (a1 + a * lengths**b) * ((L_inf - L_g) / (L_inf - lengths)) ** (-M / K)
    return lengths[fitness.argmax()], fitness.max()


def male(M, K):
    return ((76.2 - 7.5) / (76.2 - 40.5)) ** (-M / K)


def catchment(alpha_m, alpha_f, M_source, N_m, N_f, cells):
    cauchit = 1 - 2 / np.pi * np.arctan((np.arange(1, cells + 1) / cells) ** 2 / 0.05)
    K, M = 0.115 + 0.115 * cauchit, M_source + (0.138 - M_source) * cauchit
    males, females = np.zeros((2, cells))
    for k in range(1, max(N_m, N_f) + 1):
        if k <= N_m:
            males[male(M + (males + females) * alpha_m, K).argmax()] += 1
        if k <= N_f:
            habitats = zip(M + (males + females) * alpha_f, K, strict=True)
            females[np.argmax([female(*habitat, steps=2000)[1] for habitat in habitats])] += 1
    return males, females
