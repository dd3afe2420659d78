import contextlib
import math

import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st

from probmodels import InputError
from probmodels.probability.expression import MAX_DEPTH, MAX_LENGTH, parse

VALUES = {"a": 1.5, "b": 0.25}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-a^2", -2.25), ("2^3^2", 512), ("2**-1", 0.5), ("1 - 2 - 3", -4), ("8/4/2", 1),
        ("2*a^3", 6.75), ("1e-3 + .5 + 2.", 2.501), ("min(3, a, 2, 9) + max(b)", 1.75),
        ("where(a <= 1.5, 1, 2)", 1), ("where(a != 1.5, 1, 2)", 2), ("log10(100) + log(1)", 2),
        ("sin(pi/2) * cos(0) + tan(0)", 1), ("abs(-sqrt(b)) * exp(0)", 0.5), ("a\n + b", 1.75),
    ],
)  # fmt: skip
def test_values_here_and_in_openturns(text, expected):
    tree = parse(text)
    assert tree.evaluate(VALUES) == pytest.approx(expected)
    peer = ot.SymbolicFunction(list(VALUES), [tree.symbolic(str)])
    assert peer(list(VALUES.values()))[0] == pytest.approx(expected)


def test_names_are_taken_letter_for_letter():
    names = ["E", "e", "σ_y", "抗力", "µ", "μ", "lambda", "loads.traffic"]
    assert list(parse(" + ".join(names)).names()) == names


ARITHMETIC = st.recursive(
    st.sampled_from(["a", "b", "2.0", "0.5", "7e-1"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from([" + ", "-", "*", " / ", "**"]), inner).map("".join),
        inner.map("({})".format),
        inner.map("-{}".format),
        inner.map("abs({})".format),
        st.tuples(inner, inner).map(lambda pair: "max({}, {})".format(*pair)),
    ),
    max_leaves=10,
)


@given(ARITHMETIC)
def test_precedence_is_pythons(text):
    with np.errstate(all="ignore"):
        ours = parse(text).evaluate(VALUES)
    with contextlib.suppress(ArithmeticError, TypeError):
        expected = eval(text, {}, VALUES)
        if isinstance(expected, float) and not math.isnan(ours):
            assert ours == pytest.approx(expected, rel=1e-9, abs=1e-12)


@given(
    st.lists(st.sampled_from([*"ab1.e+-*/^(),<= ", "min(", "where(", "σ"])).map("".join) | st.text()
)
def test_any_text_parses_or_is_refused_with_a_fix(text):
    try:
        tree = parse(text)
    except InputError as error:
        assert "; " in str(error)
    else:
        assert all(name in text for name in tree.names())


def test_nan_in_a_condition_is_not_false():
    assert np.isnan(parse("where(a > 0, 1, 2)").evaluate({"a": np.array([np.nan])})).all()


def test_a_long_sum_is_not_nesting():
    assert parse("+".join(["a"] * 5000)).evaluate(VALUES) == 7500


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').system('x')", "not a known function"),
        ("a[0]", "not Python"),
        ("a if b else 1", "put an operator"),
        ("a < b", "comparison belongs first in where"),
        ("2a", "character 2"),
        ("a − b", "write '-' instead"),
        ("sqr(a)", "did you mean 'sqrt'"),
        ("sqrt(a, b)", "one argument"),
        ("where(a < b, 1)", "three arguments"),
        ("(a + b", "ends early"),
        ("1e999", "too large"),
        ("(" * 5000 + "a" + ")" * 5000, f"limit of {MAX_DEPTH}"),
        ("-" * 5000 + "a", f"limit of {MAX_DEPTH}"),
        ("a+" * MAX_LENGTH, "the limit is 100,000"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)
