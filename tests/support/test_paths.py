import re

from hypothesis import given
from hypothesis import strategies as st

from wirelessbandit.support.paths import file_names


@given(
    st.lists(st.text(max_size=300) | st.sampled_from(["..", "a", "A", "a-2", "con", "../x", ""]))
)
def test_any_names_become_distinct_harmless_file_names(names):
    made = file_names(names)
    assert len({name.casefold() for name in made}) == len(names)
    for name in made:
        assert re.fullmatch(r"[\w,=][\w.,=-]*", name)
        assert name != "con"
        assert not name.endswith(".")
        assert len(name.encode()) < 220
