"""A user's program, for a type checker and not for running. `.ci/run` checks it on the wheel.

Each ignored error marks a mistake that must be caught: an ignore that is not needed fails there.
"""

from typing import Any, assert_type

import numpy as np

import probmodels as pm

table: dict[str, Any] = {}
strength = pm.LogNormal(mean=3, cov=0.1, lower=0, upper=9, renews=1, units="kN")
problem = pm.Problem({"R": strength}, "R - 1")
pm.solve(problem, years=[1])
pm.solve(problem, years=np.arange(5))
pm.plot.beta(pm.solve(problem))
girder = pm.BoxGirder(
    section={"depth_mm": 2000, "webs": {"thickness_mm": strength}},
    steel={"yield_strength_mpa": {"dist": "normal", "mean": 370, "cov": 0.1}},
    corrosion={},
    loads=table,
)
assert_type(girder.problem(), pm.Problem)
assert_type(girder.steel.modulus_loss, bool)
pm.RCGirder(section={}, bars={}, concrete={}, loads={}, carbonation={}, inspection=table)
pm.CorrodedBeam(beam={}, section={}, bars=[{}], concrete={}, chlorides={}, corrosion={}, loads={})
pm.WeldedDetail(detail={}, loading={}, pavement={})
pm.StayCables(loading={}, only="S1", geometry={"file": "cables.csv"})
pm.CableStayed(spans=(90, 200, 90), piers=30, deck={}, towers={}, stays={}, damping=0.01)
pm.Wind(speed={"dist": "weibull", "mean": 6, "cov": 0.5}, deck_width=30, lift_slope=4)
pm.External(python="model.py:g", inputs="R")


class Plate(pm.Table):
    width_mm: float


class Plated(pm.Table):
    web: Plate
    flanges: pm.Coerced[list[Plate]]


own = Plated(web={"width_mm": 900}, flanges=[{"width_mm": 300}])
assert_type(own.web.width_mm, float)

pm.solve(problem, yeers=[1])  # type: ignore[call-arg]
pm.LogNormal(meen=3)  # type: ignore[call-arg]
pm.LogNormal(mean=3, cov=0.1, renews="yearly")  # type: ignore[arg-type]
pm.BoxGirder(sectoin={})  # type: ignore[call-arg]
pm.BoxGirder(sectoin={}, section={}, steel={}, corrosion={}, loads={})  # type: ignore[call-arg]
pm.BoxGirder(section=3, steel={}, corrosion={}, loads={})  # type: ignore[arg-type]
Plated(web={}, flanges=[], wbe={})  # type: ignore[call-arg]
print(own.flanges[0].wdith_mm)  # type: ignore[union-attr]
print(pm.nmae)  # type: ignore[attr-defined]
