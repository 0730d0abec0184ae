import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wirelessbandit as wb
from wirelessbandit.policies.storage import load_policy, policy_bytes
from wirelessbandit_agents.stored_policy import PPO_FILE


def test_a_policy_is_written_as_it_was_read():
    assert policy_bytes(load_policy(PPO_FILE)) == PPO_FILE.read_bytes()


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 2}, "Upgrade wirelessbandit"),
        ({"kind": "gnn"}, "its kind is gnn"),
        ({"kind": "mlp"}, "ends"),
        ({"kind": "mlp", "ends": [[0, 1]]}, "from 3 inputs to 1 outputs"),
        ({"biases_1": None}, "biases_1"),
        ({"weights_1": np.zeros((3, 16))}, "do not lead"),
        ({"weights_2": None, "biases_2": None}, "do not lead"),
        ({"biases_2": [np.nan]}, "finite"),
        ({"biases_2": [1e300]}, "finite"),
        ({"command": np.array([Trap()])}, "allow_pickle"),
    ],
)
def test_a_bad_file_is_refused_and_runs_no_code(workspace, changes, message):
    with np.load(PPO_FILE) as arrays:
        np.savez("bad.npz", **{k: v for k, v in {**arrays, **changes}.items() if v is not None})
    with pytest.raises(wb.InputError, match=f"bad.npz.*{message}"):
        wb.make_agent("ppo:path=bad.npz")
    assert not Path("sprung").exists()


@given(st.integers(0, 10**6), st.booleans())
def test_a_cut_or_a_flipped_bit_is_refused_or_harmless(tmp_path_factory, place, cut):
    content, path = bytearray(PPO_FILE.read_bytes()), tmp_path_factory.getbasetemp() / "flipped.npz"
    byte, bit = divmod(place % (8 * len(content)), 8)
    content[byte] ^= 1 << bit
    path.write_bytes(content[:byte] if cut else content)
    try:
        policy = load_policy(path)
    except wb.InputError:
        return
    assert policy_bytes(policy) == PPO_FILE.read_bytes()


def test_a_model_given_as_a_policy_is_told_its_own_agent(workspace):
    with zipfile.ZipFile("model.zip", "w") as archive:
        archive.writestr("policy.pth", "")
    with pytest.raises(wb.InputError, match=r"Play it as sb3:path=model\.zip"):
        wb.make_agent("ppo:path=model.zip")
