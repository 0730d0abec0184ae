"""Follow the options that an error names. They must lead to the right network, or be absent.

`--columns` and `--rate-kind` are not followed, because an error never says which column to name, or
what its numbers mean.
"""

import json
import re

import pytest

import wirelessbandit as wb
from tests.helpers import read_file

FLAG = re.compile(r"(?<= )--(?!columns|rate-kind \()([a-z-]+)(?: '?(\w+))?")


def netjson(metric, *costs):
    links = [{"source": n, "target": n + 1, "cost": cost} for n, cost in enumerate(costs)]
    return json.dumps({"type": "NetworkGraph", "metric": metric, "links": links})


def offered(folder, content):
    with pytest.raises(wb.InputError) as error:
        read_file(folder, content)
    fillers = {"rates": 0.5, "keep_one_way": True}
    found = ((flag.replace("-", "_"), value) for flag, value in FLAG.findall(str(error.value)))
    return [{name: value or fillers[name]} for name, value in found]


@pytest.mark.parametrize(
    ("content", "rates"),
    [
        ("a b\nb c\n", [0.5, 0.5]),
        ("3 2\n0 1\n1 2\n", [0.5, 0.5]),
        ("source,target,distance\na,b,0.3\nb,c,0.9\n", [0.5, 0.5]),
        (netjson("ff_dat_metric", 2105088, 2211584, 1), [0.5, 0.5]),
        ("{}\ndatetime,src,dst,pdr\n2020-01-01,a,b,0.8\n2020-01-01,b,c,0.5\n", [0.8, 0.5]),
    ],
)
def test_each_option_that_is_offered_gives_the_right_rates(tmp_path, content, rates):
    options = offered(tmp_path, content)
    assert options
    for each in options:
        assert [rate for _, rate in read_file(tmp_path, content, **each)[0]] == rates


@pytest.mark.parametrize(
    ("content", "answer", "rates"),
    [
        ("a b 1.25\nb c 2\nc d 4096\n", {"rate_kind": "etx"}, [0.8, 0.5, 1 / 4096]),
        ("a b 80\nb c 50\n", {"rate_kind": "percent"}, [0.8, 0.5]),
        ("src,dst,pdr\na,b,80\nb,c,1\nc,d,50\n", {"rate_kind": "percent"}, [0.8, 0.01, 0.5]),
        ("src,dst,tq\na,b,1.25\nb,c,2\n", {"rate_kind": "etx"}, [0.8, 0.5]),
        ("src,dst,loss\na,b,20\nb,c,0\nc,d,50\n", {"rate_kind": "percent"}, [0.8, 1, 0.5]),
        ("src,dst,rate,pdr\na,b,65,0.8\nb,c,13,0.5\n", {"columns": "rate=pdr"}, [0.8, 0.5]),
        ("src,dst,rate,loss\na,b,54,0.2\nb,c,6,0.5\n", {"columns": "rate=loss"}, [0.8, 0.5]),
        ("0,80,0\n80,0,50\n0,50,0\n", {"rate_kind": "percent"}, [0.8, 0.5]),
        ("0,90,50\n80,0,0\n100,0,0\n", {"rate_kind": "percent"}, [0.9 * 0.8, 0.5]),
        (netjson(None, 1.25, 2), {"rate_kind": "etx"}, [0.8, 0.5]),
        (netjson("TQ", "1.250", "2.000"), {"rate_kind": "etx"}, [0.8, 0.5]),
    ],
)
def test_numbers_that_are_no_probabilities_are_read_once_their_meaning_is_given(
    tmp_path, content, answer, rates
):
    with pytest.raises(wb.InputError, match=r"--rate-kind .*percent or etx.*--columns rate="):
        read_file(tmp_path, content)
    assert [rate for _, rate in read_file(tmp_path, content, **answer)[0]] == rates


@pytest.mark.parametrize(
    "content",
    [
        "1 2 -60.0\n2 1 -61.0\n",
        "src,dst,rssi\na,b,-60\n",
        "src,dst,snr\na,b,20\nb,c,8\n",
        "src,dst,path loss (dB)\na,b,80\nb,c,95\n",
        "src,dst,rate\na,b,54\nb,c,6\n",
        "src,dst,tq\na,b,255\nb,c,80\n",
        "src,dst,pdr\na,b,0.8\nb,c,0.5\nc,d,85\n",
        "src,dst,pdr\na,b,1.2\nb,c,1.5\n",
        "src,dst,cost\na,b,10\nb,c,40\n",
        "a b 1024\nb c 2560\n",
        "src,dst,weight\na,b,3\nb,c,2\n",
        "a b 12\nb c 40\n",
        "a b 120 -60\nb c 80 -70\n",
        "src,dst,sent,lost\na,b,200,10\nb,c,200,40\n",
        "src,dst,attempts,success\na,b,50,45\nb,c,50,40\n",
        "a b 0.8 0.5 2.5\nb c 0.5 0.8 2.5\n",
        netjson(None, 0.1, 1),
        netjson("babel", 256, 512),
    ],
)
def test_no_option_is_offered_where_none_would_be_right(tmp_path, content):
    assert offered(tmp_path, content) == []


def test_either_of_two_qualities_can_be_picked(tmp_path):
    content = "source,target,pdr,etx\na,b,0.5,2\n"
    with pytest.raises(wb.InputError, match=r"any of 'pdr', 'etx'.*--columns rate=COLUMN"):
        read_file(tmp_path, content)
    for name in ("pdr", "etx"):
        for option in ({"rate_column": name}, {"columns": f"rate={name}"}):
            assert read_file(tmp_path, content, **option) == ([(("a", "b"), 0.5)], "")


def test_a_column_whose_meaning_is_unknown_is_never_read_as_a_success_rate_in_silence(tmp_path):
    content = "src,dst,Verlust\na,b,0.25\n"
    assert "probability or loss" in read_file(tmp_path, content, columns="rate=verlust")[1]
    assert read_file(tmp_path, content, columns="rate=3", rate_kind="loss")[0][0][1] == 0.75
