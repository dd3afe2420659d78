"""How safe a deteriorating bridge member is, for how long, and how sure that answer is."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# The public interface. Names load on first use, so that the command starts at once.
_PUBLIC = {
    "dynamics.bridge": ["Bridge"],
    "dynamics.cable_stayed": ["CableStayed"],
    "dynamics.crossing": ["Passage", "cross"],
    "errors": ["InputError", "ModelError"],
    "external": ["External"],
    "fatigue.rainflow": ["Cycles", "RainflowCounter", "rainflow"],
    "fatigue.sn": ["SNCurve", "equivalent_range", "mean_stress_corrected"],
    "fields.correlation": ["Correlation"],
    "fields.kriging": ["krige"],
    "fields.random_field": ["Field"],
    "fields.scale": ["scale_of_fluctuation"],
    "io.results": ["load"],
    "io.tables": ["read_grid", "read_table"],
    "loads.iri": ["iri"],
    "loads.roads": ["Road"],
    "loads.traffic": ["RandomTraffic"],
    "loads.vehicles": ["Vehicle"],
    "loads.weighed": ["WeighedTraffic"],
    "loads.wind": ["Wind"],
    "members.steel_girder.box_girder": ["BoxGirder"],
    "members.concrete.corroded_beam": ["CorrodedBeam"],
    "dynamics.batches": ["count_crossings"],
    "members.concrete.rc_girder": ["RCGirder"],
    "members.stay_cables.cables": ["StayCables"],
    "members.welded_detail.detail": ["WeldedDetail"],
    "parallel": ["cluster"],
    "probability.copulas": [
        "ClaytonCopula",
        "Copula",
        "FrankCopula",
        "GaussianCopula",
        "GumbelCopula",
        "StudentCopula",
    ],
    "probability.families": [
        "Beta",
        "Exponential",
        "GEV",
        "Gamma",
        "Gumbel",
        "LogNormal",
        "Normal",
        "Uniform",
        "Weibull",
    ],
    "probability.fitting": ["fit"],
    "probability.history": ["Inequality", "Reading", "Repair", "Survival"],
    "probability.marginal": ["Marginal"],
    "probability.mesh": ["Mesh"],
    "probability.problem": ["Problem"],
    "reliability.analyses.moments": ["moments"],
    "reliability.analyses.repair": ["latest_repair"],
    "reliability.solve": ["solve"],
    "reliability.analyses.sweep": ["solve_backwards", "sweep"],
    "report.output": ["save"],
    "report.words": ["summary"],
    "jobs.loading": ["run"],
    "jobs.sn_tests": ["fit_sn"],
    "surrogates.chaos": ["Chaos", "ExtrapolationWarning", "fit_chaos", "load_chaos"],
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}
_MODULES = {"plot": "report.plot", "deterioration": "deterioration"}
__all__ = sorted(_HOME | _MODULES)


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"probmodels.{_MODULES[name]}")
    if name not in _HOME:
        raise AttributeError(f"module 'probmodels' has no attribute {name!r}")
    return getattr(import_module(f"probmodels.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return __all__
