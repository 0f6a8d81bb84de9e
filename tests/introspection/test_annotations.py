"""Annotations as each version of Python lets them be written. Newer syntax is kept in strings."""

import sys

import numpy as np
import pytest
from numpy.typing import ArrayLike, NDArray

import sweep
from sweep.study.request.model_loader import load_model
from tests.support import assert_refused, run_here

IMPORTS = """
import dataclasses, typing, pydantic, numpy as np
from typing import Annotated, Literal, NamedTuple, NewType, Optional, TypeVar
from typing_extensions import TypeAliasType
from numpy.typing import NDArray
from sweep import Quantity
if typing.TYPE_CHECKING:
    from numpy.random import Generator
SHARE = Quantity("survival", ge=0, le=1)
"""
ALIASES_BY_CALL = """
T = TypeVar("T")
Rate = TypeAliasType("Rate", Annotated[float, SHARE])
Rule = TypeAliasType("Rule", Literal["ricker", "bh"])
Many = TypeAliasType("Many", list[T], type_params=(T,))
Second = TypeAliasType("Second", tuple[int, T], type_params=(T,))
Nested = TypeAliasType("Nested", Many[Rate] | None)
Tree = TypeAliasType("Tree", Annotated[float, SHARE] | list["Tree"])
Broken = TypeAliasType("Broken", "Generator")
"""
TYPE_STATEMENTS = """
type Rate = Annotated[float, SHARE]
type Rule = Literal["ricker", "bh"]
type Many[T] = list[T]
type Pair[B, A] = tuple[A, B]
type Second[T] = Pair[T, int]
type Nested = Many[Rate] | None
type Tree = Rate | list[Tree]
type Broken = Generator
"""
USES_ALIASES = """
@dataclasses.dataclass
class Stock:
    s: Rate = 0.5

class Fleet(pydantic.BaseModel):
    s: Rate = 0.5

def model(
    s: Rate = 0.5, rule: Rule = "bh", more: Literal[Rule, "flat"] = "bh", many: Many[Rate] = (), nested: Nested = None,
    second: Second[Rule] = (1, "bh"), tree: Tree = 0.5, quoted: Optional["Rate"] = None,
    new: NewType("New", Rate) = 0.5, broken: Broken = None, stock: Stock = Stock(), fleet: Fleet = Fleet(),
):
    return s
"""
ONE_UNKNOWN_NAME = """
@dataclasses.dataclass
class Base:
    source: Generator = None
    s: Annotated[float, SHARE] = 0.5

@dataclasses.dataclass
class Stock(Base):
    other: list[Generator] | None = None

class Fleet(NamedTuple):
    source: Generator = None
    s: Annotated[float, SHARE] = 0.5

def model(s: Annotated[float, SHARE] = 0.5, stock: Stock = Stock(), fleet: Fleet = Fleet(), *, rng: Generator):
    return stock.s
"""


def since(*version):
    return pytest.mark.skipif(sys.version_info < version, reason="needs a later Python")


def test_an_array_parameter_gets_an_array():
    def model(weights: NDArray[np.float64], bare: NDArray, optional: NDArray[np.float64] | None, like: ArrayLike):
        return {"means": [np.mean(values * 2) for values in (weights, bare, optional)], "like": np.sum(like)}

    ds = run_here(model, fixed={name: [1.0, 2.0] for name in ("weights", "bare", "optional", "like")})
    assert ds.means.values.tolist() == [3, 3, 3]
    assert ds["like"] == 3


@pytest.mark.parametrize(
    "aliases", [ALIASES_BY_CALL, pytest.param(TYPE_STATEMENTS, marks=since(3, 12))], ids=["call", "type"]
)
def test_an_alias_checks_what_it_stands_for(write, tmp_path, aliases):
    write("aliased.py", IMPORTS + aliases + USES_ALIASES)
    model = load_model("aliased.py:model", tmp_path)
    good_and_bad = {
        **dict.fromkeys(["s", "quoted", "new", "stock.s", "fleet.s"], (0.2, 7)),
        **dict.fromkeys(["rule", "more"], ("ricker", "rikcer")),
        **dict.fromkeys(["many", "nested", "tree"], ([0.2], [0.2, 7])),
        "second": ((2, "ricker"), ("ricker", 2)),
    }
    for name, (good, bad) in good_and_bad.items():
        assert model.parameter(name).check(good, tmp_path) == good
        with pytest.raises(sweep.InputError, match="is not allowed"):
            model.parameter(name).check(bad, tmp_path)
    assert model.parameter("broken").check(3, tmp_path) == 3
    assert model.parameter("s").quantity.long_name == "survival"


@pytest.mark.parametrize("first_line", ["from __future__ import annotations", pytest.param("", marks=since(3, 14))])
def test_a_name_that_is_not_there_costs_only_its_own_annotation(write, cli, first_line):
    write("deferred.py", first_line + IMPORTS + ONE_UNKNOWN_NAME)
    for name in ("s", "stock.s", "fleet.s"):
        assert_refused(cli("run", "deferred.py:model", f"{name}=7"), "≤ 1")
    assert cli("run", "deferred.py:model", "stock.s=0.2", "--workers", 0, "--no-report", "--out", "out").code == 0
    assert sweep.open("out").value == 0.2
