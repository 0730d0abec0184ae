import pytest

from tests.helpers import load_noting, read_file

HEADER = '{"channels": [11, 12, 13, 14]}\ndatetime,src,dst,channel,pdr\n'
ROWS = """2020-01-01T00:00:00,a,b,11,1.0
2020-01-01T00:00:00,b,a,,0.5
2020-01-01T01:30:00,a,b,12,0.5
2020-01-01T03:00:00,a,b,11,0.5
2020-01-01T03:00:00,b,c,[11;12],1.0
"""
MEAN = (0.75 + 0.5 + 0 + 0) / 4 * 0.5


@pytest.mark.parametrize(
    "header", [HEADER, '"{""channels"": [11",12,13,14]},\n' + HEADER.partition("\n")[2]]
)
def test_a_channel_that_was_never_heard_counts_as_zero(tmp_path, header):
    links, notices = read_file(tmp_path, header + ROWS)
    assert (links, "1 pair heard one way only" in notices) == ([(("a", "b"), MEAN)], True)


def test_without_a_list_of_channels_the_mean_is_over_the_rows_with_a_notice(tmp_path):
    links, notices = read_file(
        tmp_path, HEADER.replace("channels", "x") + ROWS + "2020-01-01,c,d,11,1"
    )
    assert links == [(("a", "b"), pytest.approx(2 / 3 * 0.5))]
    assert "its header lists no channels" in notices


def test_a_replay_keeps_each_channels_last_ratio_and_one_way_pairs(tmp_path):
    (tmp_path / "attic.k7").write_text(HEADER + ROWS)
    options = {"channel": "trace:windows=3,window_slots=10", "keep_one_way": True}
    instance, _ = load_noting(tmp_path / "attic.k7", **options)
    changes = {slot: rates.tolist() for slot, rates in instance.rate_changes.items()}
    early, late = (1 + 0.5) / 4 * 0.5, (0.5 + 0.5) / 4 * 0.5
    assert changes == {0: [early, 0.5], 10: [early, 0.5], 20: [late, 0.5]}
    assert instance.rates.tolist() == [MEAN, 0.5]
