import inspect
import pickle

import pytest

import probmodels as pm
from probmodels.dynamics.beam import Beam
from probmodels.dynamics.exported import Exported

BEAM = {"spans": 25, "EI": 4e10, "mass": 15e3, "damping": 0.02}


@pytest.mark.parametrize(
    ("build", "table"), [(pm.Bridge.beam, Beam), (pm.Bridge.from_tables, Exported)]
)
def test_a_builder_shows_the_keys_and_defaults_of_its_table(build, table):
    shown = {key: p.default for key, p in inspect.signature(build).parameters.items()}
    keys = {
        key: inspect.Parameter.empty if field.is_required() else field.default
        for key, field in table.model_fields.items()
    }
    assert shown == keys | {"points": None}


def test_a_misspelt_or_missing_key_is_an_input_error():
    with pytest.raises(pm.InputError, match=r"rayliegh.*rayleigh"):
        pm.Bridge.beam(**BEAM, rayliegh=True)
    with pytest.raises(pm.InputError, match=r"tracks.*missing"):
        pm.Bridge.from_tables(modes={})


def test_a_bridge_stays_one_when_narrowed_and_pickled():
    bridge = pickle.loads(pickle.dumps(pm.Bridge.beam(**BEAM, points=10).only([1])))
    assert type(bridge) is pm.Bridge
    assert repr(bridge) == "Bridge(25 m, 5 modes from 4.1 Hz; moment at 10)"
