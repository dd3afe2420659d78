"""Weigh-in-motion records: each truck's axle loads, spacings, speed, time, lane and direction."""

from probmodels.loads.weighed.records import Trucks
from probmodels.loads.weighed.traffic import WeighedTraffic

__all__ = ["Trucks", "WeighedTraffic"]
