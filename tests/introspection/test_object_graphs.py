"""The digests of linked objects, and of objects that cache."""

import copy
import dataclasses
import functools
import itertools
import random
from pathlib import Path
from typing import Any
from unittest import mock

import networkx as nx
import numpy as np
import pandas as pd
import pydantic
import pytest
from scipy import sparse, stats

import sweep
from sweep.introspection.definition import Model
from sweep.introspection.fingerprint import contents
from sweep.introspection.signature.objects import digest_as_released, hold
from sweep.introspection.signature.parameters import Parameter
from tests.support import run_here


class Agent:
    def __init__(self, wealth=1.0):
        self.wealth, self.friends = wealth, []


@dataclasses.dataclass
class Patch:
    area: float
    neighbours: list


def town(size, group=list):
    agents, pick = [Agent() for _ in range(size)], random.Random(0)
    for agent in agents:
        agent.friends = group(pick.sample(agents, 4))
    return agents


def chain(size):
    agents = [Agent() for _ in range(size)]
    for agent, following in itertools.pairwise(agents):
        agent.friends = [following]
    return agents


def chain_of_closures(size):
    def knowing(other):
        return lambda: other

    agents = [Agent() for _ in range(size)]
    for agent, following in itertools.pairwise(agents):
        agent.friends = knowing(following)
    return agents


def ladder(size):
    """No cycle, but each rung multiplies the ways to the last."""
    agents = [Agent() for _ in range(12)]
    for agent, following in itertools.pairwise(agents):
        agent.friends = [following] * size
    return agents


def reading(value):
    return lambda: value


def fingerprint(value):
    return Model(reading(value)).fingerprint


@pytest.mark.parametrize("build", [town, functools.partial(town, group=set), chain, chain_of_closures, ladder])
def test_linked_objects_are_told_by_their_content_at_any_depth(build):
    agents, twins = build(150), build(150)
    assert hold(agents[0]).digest == hold(twins[0]).digest
    assert fingerprint(agents[0]) == fingerprint(twins[0])
    farthest = next(iter(twins[-1].friends), twins[-1])
    farthest.wealth = 2.0
    assert fingerprint(agents[0]) != fingerprint(twins[0])
    if build is not chain_of_closures:  # what a closure holds counts with the code
        assert hold(agents[0]).digest != hold(twins[0]).digest


def test_each_change_of_a_link_is_seen():
    digests = set()
    for friend in range(30):
        agents = town(30)
        agents[-1].friends[0] = agents[friend]
        digests.add(hold(agents).digest)
    assert len(digests) == 30


def test_alike_members_of_a_set_are_told_apart_by_what_they_lead_to():
    def pair(first, second):
        return [[[first]], [[second]]]

    def holder(*ends):
        members = {Agent(), Agent()}
        for member, end in zip(members, ends, strict=True):
            member.friends = end
        return hold([chain(20)[0], members]).digest

    assert holder(pair(1, 2), pair(3, 4)) == holder(pair(3, 4), pair(1, 2)) != holder(pair(1, 4), pair(3, 2))


@pytest.mark.parametrize("build", [town, chain, chain_of_closures])
def test_the_work_grows_with_the_number_of_objects(build):
    def steps(size):
        describe = contents.Describer._describe_object
        calls = itertools.count()
        with mock.patch.object(
            contents.Describer, "_describe_object", lambda *given: (next(calls), describe(*given))[1]
        ):
            hold(build(size))
        return next(calls)

    assert steps(1000) < 4.5 * steps(250)


def test_a_mock_and_a_ring_of_dataclasses_end():
    ring = [Patch(1.0, []) for _ in range(3)]
    for patch in ring:
        patch.neighbours = [other for other in ring if other is not patch]
    assert hold(ring[0]).digest == digest_as_released(ring[0])
    assert hold(mock.Mock()).label.startswith("Mock")


def test_many_linked_agents_are_one_argument():
    def total(agents):
        return sum(agent.wealth + (agent.friends[0] in agents) for agent in agents)

    assert run_here(total, fixed={"agents": town(101)}).value == 202


@pytest.mark.slow
def test_the_last_of_a_hundred_thousand_linked_agents_counts():
    agents = chain(100_000)
    before = hold(agents[0]).digest
    agents[-1].wealth = 2.0
    assert hold(agents[0]).digest != before


class Stock:
    _catch = None

    def __init__(self, r=0.4):
        self.r = r
        self.rng = np.random.default_rng(1)
        self.growth = functools.lru_cache(self._growth)

    def _growth(self, size):
        return self.r * size

    @functools.cached_property
    def best_rate(self):
        return self.r / 2

    @functools.cached_property
    def habitat(self):
        return self.rng.random() + random.random()

    @property
    def catch(self):
        if self._catch is None:
            self._catch = self.r / 4
        return self._catch


class Settings(pydantic.BaseModel):
    r: float = 0.4

    @functools.cached_property
    def best_rate(self):
        return self.r / 2


@pytest.mark.parametrize(
    ("build", "look"),
    [
        (Stock, lambda stock: (stock.best_rate, stock.catch, stock.growth(3))),
        (Settings, lambda settings: settings.best_rate),
        (lambda: nx.path_graph(9), lambda graph: (graph.edges, graph.degree, graph.nodes, graph.adj)),
        (lambda: nx.path_graph(9, nx.DiGraph), lambda graph: (nx.pagerank(graph), graph.in_edges)),
        (lambda: nx.path_graph(9), lambda graph: graph.__networkx_cache__.update(backends={"x": 1})),
        (lambda: sparse.csr_array(np.eye(3)), lambda matrix: (matrix.has_canonical_format, matrix.sum())),
        (lambda: stats.Normal(mu=1, sigma=2), lambda normal: (normal.moment(3), normal.support())),
        (lambda: pd.Categorical(["cod", "eel"]), lambda kinds: (kinds.shape, kinds._can_hold_na, kinds.isna())),
        (lambda: pd.DataFrame({"a": [1, 2]}).groupby("a"), lambda groups: (groups.groups, groups.ngroups)),
    ],
)
def test_looking_at_an_object_does_not_change_it(build, look):
    value = build()
    before = hold(value).digest, fingerprint(value)
    look(value)
    assert (hold(value).digest, fingerprint(value)) == before


def test_an_object_that_was_not_looked_at_has_the_digest_that_released_folders_hold():
    for value in (Stock(), nx.path_graph(9), sparse.csr_array(np.eye(3)), stats.gaussian_kde([1, 2, 4]), town(4)):
        assert hold(value).digest == digest_as_released(value)


def test_a_cache_that_would_not_be_filled_so_again_counts():
    assigned, stale, drawn = Stock(), Stock(0.8), Stock()
    assigned.best_rate = 0.3
    assert stale.best_rate == 0.4
    stale.r = 0.4
    assert drawn.habitat < 2
    states = copy.deepcopy(drawn.rng.bit_generator.state), random.getstate()
    assert len({hold(stock).digest for stock in (Stock(), assigned, stale, drawn)}) == 4
    assert (drawn.rng.bit_generator.state, random.getstate()) == states


def test_finding_caches_does_not_disturb_a_tuple_that_is_being_built():
    stock = Stock()
    assert stock.best_rate == 0.2
    assert len(tuple(hold(stock) for _ in range(2))) == 2


def test_a_cache_follows_the_field_that_is_varied():
    def best_rate(stock):
        return stock.best_rate

    looked_at = Stock()
    assert looked_at.best_rate == 0.2
    for stock in (Stock(), looked_at):
        ds = run_here(best_rate, sweep.grid(**{"stock.r": [0.2, 0.6]}), fixed={"stock": stock})
        assert ds.value.values.tolist() == [0.1, 0.3]


@pytest.mark.parametrize(
    "model",
    [
        "def simulate(f=rule): return f(1)",
        "def simulate(*, f=functools.partial(rule, 1)): return f()",
        "def simulate(rules={'a': [rule]}): return rules['a'][0](1)",
        "@dataclasses.dataclass\nclass C:\n  f: object = rule\ndef simulate(c=C()): return c.f(1)",
        "class C(pydantic.BaseModel):\n  f: object = rule\ndef simulate(): return C().f(1)",
        "class C(typing.NamedTuple):\n  f: object = rule\ndef simulate(): return C().f(1)",
    ],
)
def test_a_function_that_is_named_only_as_a_default_counts(model):
    def parts(limit):
        namespace = {"__name__": "__main__"}
        exec(f"import dataclasses, functools, pydantic, typing\ndef rule(B): return B < {limit}\n{model}", namespace)
        return Model(namespace["simulate"]).fingerprint

    assert parts(2)["function rule"] != parts(4)["function rule"]


def test_a_change_at_the_end_of_a_long_line_of_calls_is_seen():
    def parts(result):
        namespace = {"__name__": "__main__"}
        calls = "".join(f"def step{number}(): return step{number + 1}()\n" for number in range(300))
        exec(f"{calls}def step300(): return {result}", namespace)
        return Model(namespace["step0"]).fingerprint

    assert parts(1)["function step300"] != parts(2)["function step300"]


def loop(first):
    items = [first]
    items.append(items)
    return items


def table_loop(first):

    table = {"rows": [first]}
    table["rows"].append(table)
    return table


@pytest.mark.parametrize("annotation", [Any, list])
def test_a_list_that_contains_itself_arrives_as_it_is(annotation):
    def read(items: annotation = loop(0)):  # noqa: B008
        return {"first": items[0], "is_loop": items[1] is items}

    ds = run_here(read, sweep.grid(items=[loop(1), loop(2)]))
    assert ds["first"].values.tolist() == [1, 2]
    assert ds.is_loop.all()


def test_a_dict_that_contains_itself_counts_by_its_content():
    held = [Parameter("x").check(table_loop(first), Path()) for first in (1, 1, 2)]
    assert held[0].value["rows"][1] is held[0].value
    assert held[0].digest == held[1].digest != held[2].digest


def test_a_list_that_contains_itself_is_no_list_of_numbers():
    with pytest.raises(sweep.InputError, match=r"\[1, \[\.\.\.\]\] is not allowed: give a list, each a number"):
        Parameter("x", list[float], takes_missing=True).check(loop(1), Path())
