import inspect

import matplotlib.pyplot as plt
import pytest
from matplotlib.axes import Axes

import probmodels as pm


@pytest.mark.parametrize("name", pm.plot.__all__)
def test_a_plot_declares_optional_axes_and_documents_each_parameter(name):
    plot = getattr(pm.plot, name)
    signature = inspect.signature(plot)
    assert signature.parameters["ax"].default is None
    assert signature.return_annotation is Axes
    assert set(signature.parameters) <= set(inspect.getdoc(plot).splitlines())


def test_a_plot_returns_the_axes_given_or_makes_its_own():
    problem = pm.Problem({"R": pm.Normal(mean=3, std=1)}, "R")
    result = pm.solve(problem, "form", seed=1)
    own = pm.plot.methods(result)
    assert own.lines
    assert pm.plot.sensitivities(result, own) is own
    plt.close(own.figure)
