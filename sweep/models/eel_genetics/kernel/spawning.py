"""Who breeds where in a year: all that the genetic kernels need from the demography."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sweep.errors import InputError
from sweep.models.eel_demography.kernel import FEMALE, MALE, Stock, mixing

_NEGLIGIBLE = 1e-10  # of a region's silver eels of one sex


class Sweepstakes(NamedTuple):
    """A parent's success and a wave's survival are gamma deviates of mean 1, with these squared CVs."""

    parent_cv2: float = 0.0
    wave_cv2: float = 0.0
    groups_per_wave: int = 1


@dataclass(frozen=True)
class Spawning:
    """Who breeds where in one year. A breeder's lag is the years since it was spawned."""

    waves: int
    sweepstakes: Sweepstakes
    area_share: np.ndarray  # (area,): of the breeders
    group: np.ndarray  # (sex, area): the breeders of one group
    drift: np.ndarray  # (area, region): ψ of eq. 1
    source_share: np.ndarray  # (sex, area, lag, region): of the breeders
    gametes: np.ndarray  # (sex, lag, region): eggs of a female; 1 for a male
    # The shares by gametes rather than by heads, and in two steps, for the pooled method.
    lag_weight: np.ndarray  # (sex, lag, region): within the region
    region_weight: np.ndarray  # (sex, area, region)
    mean_eggs: np.ndarray  # (area,)
    eggs_cv2: np.ndarray  # (area,): squared coefficient of variation among females

    @property
    def lags(self) -> int:
        return self.gametes.shape[1]

    @property
    def groups(self) -> int:
        return self.waves * self.sweepstakes.groups_per_wave

    @property
    def breeders(self) -> int:
        return self.groups * int(self.group[:, 0].sum())

    @cached_property
    def effective_group_size(self) -> float:
        """The effective number of breeders in a group (eq. 4)."""
        females, males = self.group @ self.area_share
        return float(4 * females * males / (females + males))

    @cached_property
    def slot_weight(self) -> np.ndarray:
        """`lag_weight` twice over and backwards, so that those of the ring's slots lie side by side in any year."""
        return np.tile(self.lag_weight[:, ::-1].transpose(1, 0, 2).reshape(self.lags, 6), (2, 1))

    @cached_property
    def success_cv2(self) -> np.ndarray:
        """The squared CV of success among a group's parents, from eggs and luck together, by (sex, area)."""
        luck = self.sweepstakes.parent_cv2
        return np.array([(1 + self.eggs_cv2) * (1 + luck) - 1, np.full(3, luck)])

    @cached_property
    def wave_eggs(self) -> np.ndarray:
        """The mean eggs of a wave, by area."""
        return self.sweepstakes.groups_per_wave * self.group[FEMALE] * self.mean_eggs

    @cached_property
    def wave_eggs_cv2(self) -> np.ndarray:
        """The squared CV of a wave's eggs, by area, before the wave's survival."""
        return self.success_cv2[FEMALE] / self.group[FEMALE] / self.sweepstakes.groups_per_wave

    @cached_property
    def wave_genes(self) -> np.ndarray:
        """(sex, area): the equal genes that drift as much as a wave's parents. A group weighs by its eggs."""
        groups = equal_shares(self.sweepstakes.groups_per_wave, self.success_cv2[FEMALE] / self.group[FEMALE])
        return 2 * groups * equal_shares(self.group, self.success_cv2)

    def draw_waves(self, rng: np.random.Generator, years: int) -> np.ndarray:
        """Draws the waves by (year, region, area): each is spawned in one area, and drifts to one region (eq. 1)."""
        # Rounding with a random offset gives an area its share in the long run, even a fraction of one wave.
        upto = self.area_share.cumsum()
        placed = np.minimum(self.waves * (upto / upto[-1]) + rng.random((years, 1)), self.waves).astype(np.int64)
        placed[:, 1:] -= placed[:, :-1].copy()
        return np.stack([rng.multinomial(placed[:, area], self.drift[area]) for area in range(3)], axis=2)


def equal_shares(count: np.ndarray | int, cv2: np.ndarray) -> np.ndarray:
    """Returns 1/E[Σ share²] among `count` gamma deviates, whose shares are Dirichlet."""
    return (count + cv2) / (1 + cv2)


def by_lag(stock: Stock, larval_years: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns the silver eels, and the gametes of one, by (sex, lag, region)."""
    if not stock.silver.sum(axis=(1, 2)).all():
        raise InputError("the stock dies out with this life history: eel_demography shows where it persists")
    silver = np.where(stock.silver > _NEGLIGIBLE * stock.silver.sum(axis=2, keepdims=True), stock.silver, 0)
    oldest = np.flatnonzero(silver.any(axis=(0, 1)))[-1] + 1
    eels, gametes = np.zeros((2, 2, larval_years + 1 + oldest, 3))
    eels[:, -oldest:] = silver[..., :oldest].transpose(0, 2, 1)
    gametes[FEMALE, -oldest:] = stock.eggs[:, :oldest].T
    gametes[MALE, -oldest:] = 1
    return eels, gametes


def plan_spawning(
    silver: np.ndarray,
    gametes: np.ndarray,
    ASI: float,
    LSI: float,
    waves: int,
    group_size: int,
    sweepstakes: Sweepstakes,
) -> Spawning:
    """Works out a year's spawning from its silver eels and their gametes, as `by_lag` gives them.

    Scaling σ_S to give N_B, with σ_L·σ_S held (Appendix B), changes no share: so `silver` needs no scale.
    """
    breeders = silver[:, None] * mixing(ASI).T[:, None]  # A16
    by_sex = breeders.sum(axis=(2, 3))
    source_share = _shares(breeders, axis=(2, 3))
    females = np.clip(np.rint(group_size * _shares(by_sex, axis=0)[FEMALE]), 1, group_size - 1).astype(np.int64)
    mean_eggs, mean_square = ((source_share[FEMALE] * gametes[FEMALE] ** power).sum(axis=(1, 2)) for power in (1, 2))
    return Spawning(
        waves=waves,
        sweepstakes=sweepstakes,
        area_share=_shares((by_sex[FEMALE] + by_sex[MALE]) * by_sex.all(axis=0), axis=0),
        group=np.array([females, group_size - females]),
        drift=mixing(LSI),
        source_share=source_share,
        gametes=gametes,
        lag_weight=_shares(silver * gametes, axis=1),
        region_weight=_shares((breeders * gametes[:, None]).sum(axis=2), axis=2),
        mean_eggs=mean_eggs,
        eggs_cv2=np.divide(mean_square, mean_eggs**2, out=np.ones(3), where=mean_eggs > 0) - 1,
    )


def _shares(amounts: np.ndarray, axis: int | tuple[int, ...]) -> np.ndarray:
    """Returns the amounts as shares along an axis, with zeros where a region or an area is empty."""
    total = amounts.sum(axis=axis, keepdims=True)
    return np.divide(amounts, total, out=np.zeros(amounts.shape), where=total > 0)
