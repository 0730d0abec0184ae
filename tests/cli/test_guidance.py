import shlex
from pathlib import Path

import pytest

from wirelessbandit.cli.guidance import GROUPS, corrected

SMALL = "--slots 90 --runs 1 --no-report"


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("--agent mvm", "--agent mwm"),
        ("--agent=ak-ucb:kk=3", "--agent=ak-ucb:k=3"),
        ("--agent mwm --network gird", "--agent mwm --network grid"),
        ("--agent mwm --lod 0.5", "--agent mwm --load 0.5"),
        ("--agent mwm --load 90", "--agent mwm --load 0.9"),
        ("--agent mwm --load 0.9,70", "--agent mwm --load 0.9,0.7"),
        ("--agent mwm --sweep bufer=1,2", "--agent mwm --sweep buffer=1,2"),
        ("--agent mwm --channel markof:memory=0.9", "--agent mwm --channel markov:memory=0.9"),
        ("--agent mwm --network mesh.csv", "--agent mwm --network data/city/mesh.csv"),
        ("--agent mine.py:Puppet", "--agent data/mine.py:Puppet"),
        ("study.toml", "data/study.toml"),
        ("--agent mwm --flows random:2", "--agent sp-bp --flows random:2"),
        ("--agent sp-bp-ucb", "--agent mwm"),
    ],
)
@pytest.mark.usefixtures("no_loops")
def test_an_error_gives_a_command_that_works(cli, no_workers, wrong, right):
    Path("data/city").mkdir(parents=True)
    Path("data/city/mesh.csv").write_text("source,target,rate\na,b,0.5\nb,c,0.7\n")
    Path("data/study.toml").write_text('agents = ["mwm"]')
    Path("puppet.py").rename("data/mine.py")
    status, _, err = cli(f"compare {SMALL} {wrong}")
    assert (status, err.splitlines()[-1]) == (2, f"Try: wirelessbandit compare {SMALL} {right}")
    assert cli(f"compare {SMALL} {right}").status == 0


@pytest.mark.parametrize(
    "wrong",
    [
        "--network nowhere.csv",
        "--zzz",
        "--runs 0",
        "--channel gilbert-elliott",
        "--agent mwm,random",
    ],
)
def test_an_error_without_a_sure_remedy_gives_no_command(cli, wrong):
    status, _, err = cli(f"compare {wrong}")
    assert (status, err.count("\n"), err[:6]) == (2, 1, "Error:")


def test_a_mistake_in_a_spec_is_not_looked_for_in_the_command():
    assert corrected(["compare", "a.toml"], "unknown agent 'mvm'. Did you mean 'mwm'?") is None


def test_a_suggested_path_is_quoted_for_the_shell():
    line = corrected(["inspect", "a.csv"], "Did you mean 'my data/a.csv' for 'a.csv'?")
    assert shlex.split(line) == ["wirelessbandit", "inspect", "my data/a.csv"]


def test_help_has_the_common_options_first_and_each_option_once(cli):
    text = cli("compare --help").out
    places = [text.index(f"\n{title}:") for title in GROUPS]
    assert places == sorted(places)
    assert (
        places[0] < text.index("\n  --load ") < places[1] < text.index("\n  --buffer ") < places[2]
    )
    flags = [line.split()[0] for line in text.splitlines() if line.startswith("  --")]
    assert len(flags) == len(set(flags)) > 35


@pytest.mark.parametrize(
    ("wrong", "remedy"),
    [
        ("--agent mwm,random", "repeat --agent"),
        ("--load 0.5 0.9", "--load 0.5,0.9"),
        ("--buffer 2,4,8", "--sweep buffer=2,4,8"),
        ("--channel markov:0.9", "markov:memory=0.9"),
        ("--agent blind.py", "only with --observe channel"),
    ],
)
def test_an_error_names_the_remedy(cli, no_workers, wrong, remedy):
    Path("blind.py").write_text(
        "class Blind:\n"
        "    def reset(self, env, seed=None): pass\n"
        "    def act(self, observation): return observation['channel']\n"
    )
    assert remedy in cli(f"compare {SMALL} {wrong}").err
