"""The expected F_CT, from the demography alone: a check on the simulation that draws no random number."""

from inspect import signature
from types import SimpleNamespace

import numpy as np

from sweep.models.eel_demography import eel_demography

LIFE_HISTORY = {
    name: parameter.default
    for name, parameter in signature(eel_demography).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY
}


def mixing(segregation):
    """Returns the matrix of movement between the three regions and spawning areas (eqs 1 and 2)."""
    return (1 - segregation) / 3 + segregation * np.eye(3)


def expected_F_CT(ASI, LSI, NG, N_B, years, alleles, mutation_rate, **life_history):
    """Returns the expected F_CT after so many years, or NaN if a region has too few groups or lacks a sex.

    Each cohort drifts a little, and hands that on to later ones. F_CT adds up the differences that are left.

    Mutation adds to them: it evens out the starting frequencies sooner where generations are shorter. This is first
    order in the F-statistics, in 1/groups and in 1/alleles.
    """
    life = SimpleNamespace(**LIFE_HISTORY | life_history)
    stock = eel_demography(ASI, LSI, **life_history)
    eggs = life.b1 + life.b2 * life.weight_coefficient * stock["length"][0] ** life.weight_exponent
    females, males = np.einsum("jk,sjx->skjx", mixing(ASI), stock["silver_eels_by_age"])  # (area, region, age)
    females, males = (sex * N_B / stock["silver_eels"] for sex in (females, males))
    F, M, E, E2 = (amount.sum(axis=(1, 2)) for amount in (females, males, females * eggs, females * eggs**2))
    if ((F + M) / N_B * NG @ mixing(LSI)).min() < 10 or (F * M).min() == 0:
        return np.nan

    flow = mixing(LSI).T * E  # eggs by (region, area)
    weight = flow.sum(axis=1) / flow.sum()
    share = flow / flow.sum(axis=1, keepdims=True)
    parents = (females * eggs / E[:, None, None] + males / M[:, None, None]) / 2
    inherited = np.einsum("rk,kjx->xrj", share, parents)
    drift = (share * E / flow.sum(axis=1, keepdims=True)) @ (E2 / E**2 + 1 / M) / 8  # variance over p(1 − p)

    # Stepwise mutation shrinks each cosine wave along the alleles at its own rate.
    kept = 1 - mutation_rate * (1 - np.cos(np.pi * np.arange(1, alleles) / alleles))
    # left[t, region, origin, wave]: of a unit deviation in one cohort of a region, or (origin 3) in all at the start
    first = life.larval_years + life.max_age
    left = np.zeros((first + years, 3, 4, alleles - 1))
    left[:first, :, 3] = 1
    by_parent = inherited[::-1].transpose(1, 0, 2).reshape(3, -1)
    for t in range(years):
        parent_cohorts = left[t : t + life.max_age].reshape(3 * life.max_age, -1)
        left[first + t] = kept * (by_parent @ parent_cohorts).reshape(3, 4, -1)
        if t == 0:
            left[first, :, :3] = np.eye(3)[..., None]
    spread = np.einsum("r,trow->tow", weight, (left - np.einsum("r,trow->tow", weight, left)[:, None]) ** 2)
    # Normalised uniform deviates start each wave with a variance of 1/(3·alleles²).
    unevenness = 1 / (3 * alleles**2)
    heterozygosity = 1 - 1 / alleles - unevenness * ((weight @ left[-1, :, 3]) ** 2).sum()
    return spread[:, :3].sum(axis=0).mean(axis=1) @ drift + unevenness * spread[-1, 3].sum() / heterozygosity
