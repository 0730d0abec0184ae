import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from moviepy import VideoFileClip
from PIL import ImageColor

import wirelessbandit as wb
from tests.helpers import make
from wirelessbandit.envs.rendering import COLOURS


def after_a_slot(mode, action, queues=(0, 1, 2, 0, 60, 0)):
    rates = [1, 1, 1, 0, 1, 1]
    env = make("ring", rates=rates, arrivals=0, initial_queues=queues, render_mode=mode)
    env.reset(seed=0)
    env.step(action)
    return env.render()


def test_text_shows_each_links_queue_and_fate():
    assert after_a_slot("ansi", [1, 1, 0, 0, 1, 0]).splitlines() == [
        "slot 1   backlog 62   largest queue 59",
        "link  nodes  last slot   queue",
        "   0  0 - 1  collision       0",
        "   1  1 - 2  collision       1 #",
        "   2  2 - 3  idle            2 ##",
        "   3  3 - 4  idle            0",
        "   4  4 - 5  success        59 " + "#" * 30,
        "   5  5 - 0  idle            0",
    ]


@pytest.mark.parametrize(
    ("action", "fates"),
    [
        ([0, 0, 0, 0, 0, 0], set()),
        ([1, 0, 0, 1, 0, 0], {"success", "failure"}),
        ([1, 1, 0, 0, 0, 0], {"collision"}),
    ],
)
def test_the_picture_colours_links_by_their_fate(action, fates):
    graph = after_a_slot("rgb_array", action)[64:]  # Below the legend.
    shown = {
        fate
        for fate in ("success", "failure", "collision")
        if (graph == ImageColor.getrgb(COLOURS[fate])).all(axis=2).any()
    }
    assert shown == fates


def test_the_picture_shows_the_queues():
    pictures = [after_a_slot("rgb_array", [0] * 6, [q, 9, 0, 0, 0, 0])[64:] for q in (0, 2, 9)]
    ink = [(picture != 255).any(axis=2).sum() for picture in pictures]
    assert ink[0] < ink[1] < ink[2]


def test_a_disconnected_multigraph_is_drawn():
    graph = nx.MultiGraph([("a", "b"), ("a", "b"), (1, (2, 3))])
    env = make(graph, rates=1, initial_queues=1, render_mode="rgb_array")
    env.reset(seed=0)
    picture = env.render()
    assert (picture.shape, picture.dtype) == ((704, 640, 3), np.uint8)
    assert (picture[64:] != 255).any()


def test_record_video_gets_every_slot_of_play(tmp_path):
    env = gym.wrappers.RecordVideo(make(slots=15, render_mode="rgb_array"), str(tmp_path / "out"))
    list(wb.play(env, wb.make_agent("mwm"), seed=0))
    env.close()
    with VideoFileClip(next(tmp_path.glob("out/*.mp4"))) as clip:
        assert (clip.size, clip.n_frames) == ([640, 704], 16)


def test_an_unknown_render_mode_is_refused():
    with pytest.raises(wb.InputError, match="Did you mean 'rgb_array'"):
        wb.WirelessBanditEnv(render_mode="rgbarray")
