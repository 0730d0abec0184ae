"""The nodes against the compiled kernels, on random slots with the same random choices."""

from collections import Counter
from types import SimpleNamespace
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from wirelessbandit.toolkit import Observation, next_key
from wirelessbandit_agents.paper.ak_ucb import AkUcb
from wirelessbandit_agents.paper.augmentation import adopt, augment, make_augmenter
from wirelessbandit_agents.paper.dak_ucb import DakUcb
from wirelessbandit_agents.protocol import (
    Ack,
    Back,
    Drop,
    GlobalUcb,
    LocalUcb,
    Mesh,
    Node,
    Req,
    State,
)

pytestmark = pytest.mark.slow

CASES = 3000  # for each way to weigh links


class Case(NamedTuple):
    """A slot that both have run. ``expected`` and ``normalizers`` are the kernel's."""

    k: int
    mesh: Mesh
    before: np.ndarray
    record: list
    expected: np.ndarray
    normalizers: list | None = None


def random_network(rng):
    size = int(rng.integers(3, 15))
    match rng.integers(5):
        case 0:
            links = list(nx.cycle_graph(2 * size - 3).edges)
        case 1:
            links = list(nx.grid_2d_graph(2 + size % 3, 2 + size // 4).edges)
        case 2:
            links = list(nx.complete_graph(2 + size // 2).edges)
        case 3:
            links = list(nx.gnm_random_graph(size + 6, 2 * size, seed=rng).edges)
        case _:  # with parallel links
            links = [rng.choice(2 + size // 2, 2, replace=False).tolist() for _ in range(size)]
    return wb.Network(links[index] for index in rng.permutation(len(links)))


def random_matching(rng, network):
    schedule, taken = np.zeros(network.num_links, dtype=bool), set()
    density = rng.choice([0.1, 0.5, 1, 1])
    for link in rng.permutation(network.num_links):
        if taken.isdisjoint(network.ends[link]) and rng.random() < density:
            schedule[link] = True
            taken.update(network.ends[link])
    return schedule


def given_weights(rng, mesh, k, p, before):
    links = len(before)
    # Small whole numbers bring ties, and negative weights let a lone scheduled link gain.
    weights = [rng.random(links), rng.integers(0, 4, links) * 1.0, rng.normal(size=links)]
    weights, key = weights[rng.integers(3)], rng.integers(2**64, dtype=np.uint64)
    augmenter = make_augmenter(mesh.network, k, p)
    adopt(augmenter, before)
    augment(augmenter, weights, key)
    mesh.give_weights(weights)
    return Case(k, mesh, before, mesh.run_slot(mesh.draw(key, p)), augmenter.scheduled)


def learnt_weights(name, rng, mesh, k, p, before):
    """Put a compiled agent and the nodes in the same state, somewhere within a frame."""
    links, local = len(before), name == "dak-ucb"
    queues = rng.integers(0, rng.choice([2, 10, 10**6]), links) * (rng.random(links) < rng.random())
    # With few plays, the confidence terms tie or decide. With many, the rewards decide.
    plays = rng.integers(1, 4, links) + rng.choice([0, 10**5])
    plays[before] *= rng.choice([1, 20])  # Well-tried links are easier to replace.
    successes = rng.binomial(plays, rng.random(links))
    frame_slot = links + int(plays.max())

    agent = DakUcb(k, p) if local else AkUcb(k, p)
    view = SimpleNamespace(network=mesh.network, frame_length=frame_slot + 1)
    state = agent.initial_state(view, int(rng.integers(2**32)))
    decide(agent, state, queues, 0)
    state.learner.plays[:], state.learner.successes[:] = plays, successes
    adopt(state.augmenter, before)

    for node in mesh.nodes:
        own = {link: int(queues[link]) for link in node.neighbours}
        ucb = LocalUcb(own, links) if local else GlobalUcb(own, links, int(queues.max()))
        for link, seen in ucb.statistics.items():
            seen.plays, seen.successes = int(plays[link]), float(successes[link])
        if local and rng.random() < 0.2:  # It has heard of a longer queue in an earlier slot.
            ucb.normalizer = max(ucb.normalizer, int(rng.choice(queues)))
            state.normalizers[node.number] = ucb.normalizer
        ucb.slot, node.weigher = frame_slot + 1, ucb

    record = mesh.run_slot(mesh.draw(next_key(state.stream.copy()), p))
    expected = decide(agent, state, queues, frame_slot)
    return Case(k, mesh, before, record, expected, state.normalizers.tolist() if local else None)


def decide(agent, state, queues, frame_slot):
    links = len(queues)
    arrays = queues, np.zeros(links, dtype=bool), np.zeros(links)
    for array in arrays:
        array.setflags(write=False)  # As the environment's are, so that nothing compiles twice.
    schedule = np.zeros(links, dtype=bool)
    agent.decide(state, Observation(*arrays, frame_slot), schedule)
    return schedule


def random_cases(weighing):
    rng = np.random.default_rng(list(weighing.encode()))
    for _ in range(CASES // 4):
        network = random_network(rng)
        for k in rng.integers(1, 6, 4).tolist():
            mesh, before = Mesh(network, k), random_matching(rng, network)
            mesh.give_schedule(before)
            p = float(rng.choice([0.1, 0.2, 0.3, 0.6]))
            if weighing == "given":
                yield given_weights(rng, mesh, k, p, before)
            else:
                yield learnt_weights(weighing, rng, mesh, k, p, before)


@pytest.fixture(scope="module", params=["given", "ak-ucb", "dak-ucb"])
def cases(request):
    return list(random_cases(request.param))


def messages(case, kind=object):
    return [each for step in case.record for each in step.messages if isinstance(each, kind)]


def events(case):
    """Name the hard things that happened in a slot."""
    ends, nodes = case.mesh.network.ends, case.mesh.nodes
    termini = [node for node in nodes if node.state is State.DONE]
    wins = {node.number: node.augmentation.gain.total > 0 for node in termini}
    joined = {ack.sender for ack in messages(case, Ack)}
    for step in case.record:
        if step.collisions:
            yield "collision"
        if step.collisions & {n for n in joined if step.states[n] is State.NULL}:
            yield "joined after a collision"
    holders = {}
    for node in termini:
        path = node.augmentation
        if path.links and path.gain.total == 0:
            yield "tie"
        if len(path.links) > 1 and wins[node.number] and path.seed in ends[path.links[-1]]:
            yield "winning cycle" if len(path.links) > 2 else "winning cycle of parallel links"
        for link in set(path.links) - set(path.new_links):
            holders.setdefault(link, []).append(wins[node.number])
    for results in holders.values():
        if len(results) == 2:
            yield f"shared link, {sum(results)} of 2 gain"
    if any(nodes[drop.receiver].state is State.NULL for drop in messages(case, Drop)):
        yield "link dropped at a node in no augmentation"


def normalizer_events(case):
    requests = messages(case, Req)
    heard = {(req.receiver, req.link): req.augmentation.gain for req in requests}
    joined = {ack.sender: heard[ack.sender, ack.link] for ack in messages(case, Ack)}
    for request in requests:
        sent, gain = request.augmentation.gain, joined.get(request.sender)
        if gain and gain.scaled and gain.normalizer < sent.normalizer:
            yield "rescaled" if gain.normalizer else "rescaled from a normalizer of 0"
        if sent.normalizer < case.normalizers[request.sender]:
            yield "raised on the way back"
        if sent.normalizer > case.normalizers[request.receiver]:
            yield "kept from a node that did not join"


def test_the_nodes_reach_the_kernels_schedule_and_normalizers(cases):
    for number, case in enumerate(cases):
        assert case.mesh.schedule().tolist() == case.expected.tolist(), number
        if case.normalizers is not None:
            assert [node.weigher.normalizer for node in case.mesh.nodes] == case.normalizers, number
    assert sum((case.expected != case.before).any() for case in cases) > CASES / 4


@pytest.mark.parametrize(
    ("part", "method", "fault"),
    [
        (Node, "_closing_link", lambda node: None),
        (LocalUcb, "take_over", lambda ucb, gain: gain),
        (LocalUcb, "count", GlobalUcb.count),
    ],
    ids=["no cycles", "no normalizer passed on", "gain in one part"],
)
def test_the_cases_tell_a_faulty_node_from_the_kernel(monkeypatch, part, method, fault):
    monkeypatch.setattr(part, method, fault)
    assert any((case.mesh.schedule() != case.expected).any() for case in random_cases("dak-ucb"))


def test_both_ends_of_each_link_agree_on_it(cases):
    for case in cases:
        for node in case.mesh.nodes:
            if node.scheduled is not None:
                assert case.mesh.nodes[node.neighbours[node.scheduled]].scheduled == node.scheduled


def test_every_message_crosses_one_link_and_a_node_sends_one_at_a_time(cases):
    for case in cases:
        ends = case.mesh.network.ends.tolist()
        for message in messages(case):
            assert sorted(ends[message.link]) == sorted([message.sender, message.receiver])
        for step in case.record:
            assert len({message.sender for message in step.messages}) == len(step.messages)


def test_only_requests_are_ever_lost(cases):
    for step in (step for case in cases for step in case.record):
        others = [message for message in step.messages if not isinstance(message, Req)]
        nodes = [node for message in others for node in (message.sender, message.receiver)]
        assert len(nodes) == len(set(nodes))


def test_a_slot_takes_at_most_4k_plus_2_mini_slots_and_some_take_them_all(cases):
    longest = Counter()
    for case in cases:
        longest[case.k] = max(longest[case.k], len(case.record))
        for step in case.record:
            kinds = (Req, Ack) if step.number <= 2 * case.k + 1 else (Back, Drop)
            assert all(isinstance(message, kinds) for message in step.messages)
    assert all(3 * k + 2 < length <= 4 * k + 2 for k, length in longest.items())
    assert (longest[1], longest[2]) == (6, 10)


def test_the_cases_cover_what_is_hard(cases):
    found = Counter(event for case in cases for event in set(events(case)))
    wanted = [
        "collision",
        "joined after a collision",
        "tie",
        "winning cycle",
        "winning cycle of parallel links",
        *(f"shared link, {count} of 2 gain" for count in range(3)),
        "link dropped at a node in no augmentation",
    ]
    if cases[0].normalizers is not None:
        found.update(event for case in cases for event in set(normalizer_events(case)))
        wanted += [
            "rescaled",
            "rescaled from a normalizer of 0",
            "raised on the way back",
            "kept from a node that did not join",
        ]
    assert {event: found[event] for event in wanted if found[event] < 10} == {}
