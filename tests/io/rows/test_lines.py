from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from probmodels import read_table
from probmodels.errors import InputError
from probmodels.io import containers
from probmodels.io.rows import body, lines

INDEX = st.none() | st.integers(-9, 9)


@given(st.text("a\n\rε", max_size=30), st.sampled_from(["utf-8", "utf-16", "gbk"]), INDEX, INDEX)
def test_lines_in_pieces_are_the_list_of_lines(text, encoding, start, stop):
    data = text.encode(encoding)
    whole, page = containers.decoded(data, None, [])
    expected = whole.rstrip("\n").split("\n")
    with mock.patch.object(lines, "_PIECE", 3):
        held, guessed = lines.decoded_lines(data, None, [])
    assert (len(held), held[-1], guessed) == (len(expected), expected[-1], page)
    assert list(held[start:stop]) == expected[start:stop]
    assert list(held[1:][start:]) == expected[1:][start:]


def test_too_many_lines_are_refused_with_the_limit(tmp_path, monkeypatch):
    (path := tmp_path / "long.csv").write_text("v\n" + "1\n" * 1000)
    monkeypatch.setattr(lines, "MAX_LINES", 1000)
    with pytest.raises(InputError, match="has 1,001 lines, more than the limit of 1,000; split"):
        read_table(path)


@pytest.mark.parametrize("step", ["plain_block", "plain_columns"])
def test_a_lack_of_memory_is_a_refusal(tmp_path, step):
    (path := tmp_path / "long.csv").write_text("v\n1\n2\n")
    with (
        mock.patch.object(body, step, side_effect=MemoryError),
        pytest.raises(InputError, match=r"long\.csv.*more memory"),
    ):
        read_table(path).numbers()
