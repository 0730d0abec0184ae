"""Constructed slots, message by message.

A link is named by its two nodes, as "ab". A third letter tells parallel links apart.
"""

import dataclasses
import math

import pytest

from wirelessbandit import InputError, Network, Radio
from wirelessbandit_agents.protocol import Ack, Choices, LocalUcb, Mesh


class Slot:
    """Runs a slot. ``seeds`` has each seed's cap, and ``picks`` the links that nodes would draw."""

    def __init__(self, weights, scheduled, seeds, picks=None, k=2, prepare=None):
        names, network = list(weights), Network(name[:2] for name in weights)
        mesh = Mesh(network, k)
        mesh.give_weights(list(weights.values()))
        mesh.give_schedule([name in scheduled.split() for name in names])
        self.nodes = dict(zip(network.nodes, mesh.nodes, strict=True))
        if prepare:
            prepare(mesh)
        picked = {
            name: self.nodes[name].unscheduled.index(names.index(link))
            for name, link in (picks or {}).items()
        }
        self.record = mesh.run_slot(
            [Choices(name in seeds, seeds.get(name, 1), picked.get(name, 0)) for name in self.nodes]
        )
        self.said = {
            step.number: " ".join(
                f"{type(each).__name__}:{network.nodes[each.sender]}{network.nodes[each.receiver]}"
                for each in step.messages
            )
            for step in self.record
            if step.messages
        }
        self.views = {
            name: names[node.scheduled]
            for name, node in self.nodes.items()
            if node.scheduled is not None
        }


def both_ends(schedule):
    return {node: link for link in schedule.split() for node in link[:2]}


def test_requests_go_out_a_link_at_a_time_and_the_gain_comes_back_from_mini_slot_2k_plus_2():
    slot = Slot({"ab": 1, "bc": 3, "cd": 1}, "ab cd", seeds={"a": 1}, k=1)
    assert slot.said == {
        1: "Req:ab Ack:ba",
        2: "Req:bc Ack:cb",
        3: "Req:cd Ack:dc",
        4: "Back:dc",
        5: "Back:cb",
        6: "Back:ba",
    }
    assert slot.views == both_ends("bc")


@pytest.mark.parametrize("k", [1, 2, 5, 12])
def test_the_longest_augmentation_reaches_its_seed_in_mini_slot_4k_plus_2(k):
    links = [chr(97 + node) + chr(98 + node) for node in range(2 * k + 3)]
    weights = {link: 1 + 2 * (position % 2) for position, link in enumerate(links)}
    slot = Slot(weights, " ".join(links[::2]), seeds={"a": k}, k=k)
    assert len(slot.record) == 4 * k + 2
    assert [step.scheduled[0] for step in slot.record[-2:]] == [0, None]
    assert slot.views == both_ends(" ".join([*links[1 : 2 * k : 2], links[-1]]))


def test_a_slot_without_seeds_is_silent():
    slot = Slot({"ab": 1, "bc": 2}, "ab", seeds={})
    assert (slot.record, slot.views) == ([], both_ends("ab"))


@pytest.mark.parametrize("weight", [1, 2])
def test_an_augmentation_that_does_not_gain_comes_back_and_changes_nothing(weight):
    slot = Slot({"ab": weight, "bc": 2}, "bc", seeds={"a": 1})
    assert (slot.said[6], slot.said[7]) == ("Back:cb", "Back:ba")
    assert slot.views == both_ends("bc")


def test_failed_request_leaves_the_new_link_out():
    slot = Slot({"ab": 1, "bc": 1}, "", seeds={"a": 1, "c": 1})
    assert (slot.said, slot.views) == ({1: "Req:ab Req:cb"}, {})
    assert slot.record[0].collisions == {slot.nodes["b"].number}


def test_a_node_that_heard_a_collision_can_join_later():
    slot = Slot({"xc": 1, "yc": 1, "ab": 1, "bc": 9}, "ab", seeds=dict.fromkeys("xya", 1))
    assert slot.said[2] == "Req:bc Ack:cb"
    assert slot.views == both_ends("bc")


@pytest.mark.parametrize(("weight", "news", "schedule"), [(3, "Drop:bc", "ab"), (1, None, "bc")])
def test_the_far_end_of_a_failed_request_is_told_if_it_loses_its_link(weight, news, schedule):
    # The requests of b and y collide at c, which so joins neither augmentation.
    weights = {"ab": weight, "bc": 2, "xy": 1, "yc": 0}
    slot = Slot(weights, "bc xy", seeds={"a": 1, "x": 1})
    assert (slot.said[2], slot.said.get(7)) == ("Req:bc Req:yc", news)
    assert slot.views == both_ends(f"{schedule} xy")


@pytest.mark.parametrize(
    ("left", "right", "news", "schedule"),
    [
        (3, 3, ("Drop:bc", "Drop:cb"), "ab cd"),
        (3, 1, ("Drop:bc", None), "ab"),
        (1, 3, (None, "Drop:cb"), "cd"),
        (1, 1, (None, None), "bc"),
    ],
)
def test_a_shared_link_goes_if_either_side_gains_and_its_ends_speak_in_turn(
    left, right, news, schedule
):
    slot = Slot({"ab": left, "bc": 2, "cd": right}, "bc", seeds={"a": 1, "d": 1}, k=1)
    assert (slot.said.get(5), slot.said.get(6)) == news
    assert slot.views == both_ends(schedule)


@pytest.mark.parametrize(("cap", "schedule"), [(1, "ab cd"), (2, "bc da")])
def test_the_seed_learns_of_the_link_that_closes_its_cycle_from_the_way_back(cap, schedule):
    slot = Slot({"ab": 2, "bc": 3, "cd": 2, "da": 3}, "ab cd", seeds={"a": cap})
    assert [slot.said[number] for number in (6, 7, 8)] == ["Back:dc", "Back:cb", "Back:ba"]
    assert slot.views == both_ends(schedule)


def test_a_terminus_that_holds_a_new_link_closes_no_cycle():
    weights = {"ab": 1, "bc": 5, "cd": 1, "ca": 5, "yz": 1, "zd": 0}
    slot = Slot(weights, "ab cd yz", seeds={"a": 2, "y": 1})
    assert slot.views == both_ends("bc yz")


def test_a_path_that_began_with_a_new_link_closes_no_cycle():
    assert Slot({"ab": 2, "bc": 3, "ca": 2}, "bc", seeds={"a": 2}).views == both_ends("bc")


@pytest.mark.parametrize(("asked", "taken"), [("aby", "aby"), ("abz", "abz"), ("bx", "aby")])
def test_among_parallel_links_the_one_asked_for_closes_the_cycle_or_else_the_first(asked, taken):
    weights = {"ab": 1, "aby": 2, "abz": 3, "bx": 0, "xw": 1}
    slot = Slot(weights, "ab xw", seeds={"a": 1, "x": 1}, picks={"b": asked})
    assert slot.views == both_ends(f"{taken} xw")


@pytest.mark.parametrize(
    ("queues", "shares", "normalizers"),
    [
        ([2, 4, 8], [0.25, 0.5, 1], [2, 4, 8]),
        ([8, 4, 2], [1, 0.5, 0.25], [8, 8, 8]),
        ([0, 0, 5], [0, 0, 1], [0, 0, 5]),
        ([0, 0, 0], [1, 1, 1], [0, 0, 0]),
    ],
)
def test_the_normalizer_rises_on_the_way_and_rescales_only_the_rewards(queues, shares, normalizers):
    plays, successes, signs = [4, 9, 16], [3, 3, 8], [1, -1, 1]

    def learn(mesh):
        for node in mesh.nodes:
            node.weigher = LocalUcb({link: queues[link] for link in node.neighbours}, num_links=3)
            node.weigher.slot = 30
            for link, seen in node.weigher.statistics.items():
                seen.plays, seen.successes = plays[link], successes[link]

    slot = Slot({"ab": 0, "bc": 0, "cd": 0}, "bc", seeds={"a": 2}, prepare=learn)
    requests = [step.messages[0] for step in slot.record[:3]]
    assert [request.augmentation.gain.normalizer for request in requests] == normalizers
    rewards = [signs[i] * shares[i] * successes[i] / plays[i] for i in range(3)]
    confidences = [signs[i] * math.sqrt(4 * math.log(30) / plays[i]) for i in range(3)]
    for node in slot.nodes.values():
        assert node.weigher.normalizer == max(queues)
        assert node.augmentation.gain.scaled == pytest.approx(sum(rewards))
        assert node.augmentation.gain.unscaled == pytest.approx(sum(confidences))


def test_a_message_cannot_be_changed():
    request = Slot({"ab": 1}, "", seeds={"a": 1}).record[0].messages[0]
    path = request.augmentation
    for part, field in [(request, "link"), (path, "links"), (path.gain, "scaled")]:
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(part, field, 0)


def test_the_radio_reaches_only_a_silent_neighbour_that_is_sent_nothing_else():
    radio = Radio(Network(["ab", "bc"]))
    assert radio.carry([Ack(0, 1, 0)]) == ([Ack(0, 1, 0)], set())
    assert radio.carry([Ack(0, 1, 0), Ack(2, 1, 1)]) == ([], {1})
    assert radio.carry([Ack(0, 1, 0), Ack(1, 2, 1)]) == ([Ack(1, 2, 1)], set())
    with pytest.raises(InputError, match="two ends of its link"):
        radio.carry([Ack(0, 2, 0)])


@pytest.mark.parametrize(
    ("method", "argument", "message"),
    [
        ("give_schedule", [1, 1], r"gives node b the links \[0, 1\]"),
        ("give_schedule", [1], "as 2 numbers"),
        ("give_weights", [1, 2, 3], "as 2 numbers"),
        ("run_slot", [Choices()], "all 3 nodes"),
        ("run_slot", [Choices(cap=3)] * 3, "cap from 1 to 2"),
        ("run_slot", [Choices(pick=1)] * 3, "pick from 0 to 0"),
    ],
)
def test_the_mesh_refuses_input_that_does_not_fit_its_network(method, argument, message):
    with pytest.raises(InputError, match=message):
        getattr(Mesh(Network(["ab", "bc"]), k=2), method)(argument)
