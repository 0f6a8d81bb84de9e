"""A community as so many single stocks, for `separately`."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from sweep.errors import InputError
from sweep.models.multispecies.inputs.community import Community
from sweep.models.schaefer.inputs.assumptions import Assumptions
from sweep.models.schaefer.inputs.priors import Written
from sweep.models.schaefer.inputs.stock import Stock
from sweep.models.schaefer.kernel.fit import Problem
from sweep.models.shared.stock_tables.years import spans


def split_landings(community: Community) -> pd.DataFrame:
    """Returns each species' landings in every year.

    They are its own where known. The rest of each total is shared as the known landings were.
    """
    totals = community.totals
    known = community.landings.loc[totals.index]
    shares = known.sum() / known.notna().mul(totals, axis=0).sum()
    for name in shares.index[~(shares > 0)]:
        raise InputError(f"separately needs landings of every species, and {name} has none in the years fitted")
    weights = known.isna() * shares
    rest = (totals - known.sum(axis=1)).clip(lower=0)
    return known.fillna(weights.mul(rest / weights.sum(axis=1), axis=0))


def single_stocks(
    community: Community, written: Mapping[str, Mapping[str, Any]], process_precision: Written, landings_cv: float
) -> dict[str, Problem]:
    """Returns a single-species problem for each species, with the community's data and priors.

    Chapter 3's index errors are lognormal, which `index_cv` describes only roughly, so it centres a wide prior.
    """
    landings, problems = split_landings(community), {}
    for name, settings in written.items():
        index = community.indices[[name]].dropna(axis=1, how="all")
        assumed = Assumptions(
            **{key: value for key, value in settings.items() if key != "index_cv"},
            prior_process_precision=process_precision,
            prior_index_precision=f"gamma(2, {2 * math.log1p(settings['index_cv'] ** 2)})",
            catch_cv=landings_cv,
        )
        stock = Stock(landings[name], index, index_names=list(index))
        problems[name] = Problem(stock, assumed)
    return problems


def split_years(community: Community) -> Iterator[str]:
    """Yields a warning that names the years whose totals `split_landings` has to share out, if there are any."""
    unknown = community.landings.loc[community.totals.index].isna().sum(axis=1) > 1
    if unknown.any():
        yield (
            f"To fit species separately, the totals of {spans(unknown.index[unknown])} were split in the proportions "
            "of the known landings, which assumes that the mix of species has not changed."
        )
