import json
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

import wirelessbandit as wb
from tests.helpers import frames_of
from wirelessbandit.network.channel import read_channel
from wirelessbandit.support.spec_grammar import split_spec, with_parameters

NUMBERS = st.integers() | st.floats(allow_nan=False, allow_infinity=False)
LISTS = st.lists(st.recursive(NUMBERS, st.lists, max_leaves=8), min_size=2)


@pytest.mark.parametrize("takes_text", [True, False])
@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[(".9", 0.9), ("1.", 1.0), ("+1_000", 1000), ("007", 7), ("1E3", 1000.0)],
        *[("TRUE", True), ("none", None), ('"a,b=""c"""', 'a,b="c"'), (r"C:\a b", r"C:\a b")],
        ("[0, .5, 1,]", [0, 0.5, 1]),
        ("[[1,0],\n [0,1], # the second link\n]", [[1, 0], [0, 1]]),
        ("[a, 'b c', \"d,]\", true, 0x10]", ["a", "b c", "d,]", True, 16]),
    ],
)
def test_agents_and_models_read_a_value_alike(text, value, takes_text):
    name, parameters = split_spec(f"name: first = {text} ,'last'=[1,2]", takes_text)
    assert (name, repr(parameters)) == ("name", repr({"first": value, "last": [1, 2]}))


@pytest.mark.parametrize("text", ["[1]", "[]", "[a", "a]", "[x]/y.zip", "0x10", "'a'", "{a}", "#1"])
def test_what_an_agent_got_as_text_in_the_first_release_stays_text(text):
    assert split_spec(f"mine:a={text},b={text}") == ("mine", {"a": text, "b": text})


@pytest.mark.parametrize(
    "text",
    [
        "values=[1],probabilities=[[1]]",
        '"values" = [0b0, 0o1], probabilities = [ 25e-2, +0.7_5, ]',
        "values=[false,true],probabilities=['0.25',\"0.75\"]",
    ],
)
def test_a_model_still_reads_what_toml_does(text):
    written = tomllib.loads(f"all = {{{text}}}")["all"]
    assert read_channel(f"finite:{text}") == read_channel({"model": "finite", **written})


@given(LISTS, st.booleans())
def test_any_nested_list_of_numbers_is_read(numbers, takes_text):
    assert split_spec(f"a:b={json.dumps(numbers)}", takes_text)[1] == {"b": numbers}


@given(st.text() | st.sampled_from(["[1,2]", "[1]", "1", " ", "none"]))
def test_any_text_is_written_so_that_it_reads_back(text):
    spec = with_parameters("mine:sizes=[1,2],path=old,k=3", {"path": text})
    assert split_spec(spec) == ("mine", {"sizes": [1, 2], "path": text, "k": 3})


@pytest.mark.parametrize(
    "text", ["[1,,2]", "[1 2,3]", "[1,2", "[1,[2]", "[" * 9999 + "1,2]", "1,2"]
)
def test_a_broken_list_is_refused(text):
    for read in (lambda: wb.make_agent(f"ak-ucb:k={text}"), lambda: read_channel(f"a:b={text}")):
        with pytest.raises(wb.InputError, match="A list goes in brackets"):
            read()


def test_short_and_long_spellings_play_the_same_episode():
    short = frames_of("ak-ucb:p=.1", channel="markov:memory=.5", slots=500)
    assert short == frames_of("ak-ucb:p=0.1", channel="markov:memory=0.5", slots=500)
    assert frames_of("ak-ucb:", channel="markov:", slots=500) != short
