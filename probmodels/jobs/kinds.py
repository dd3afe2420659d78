"""The kinds of study. A member's study holds the member's tables beside the common ones."""

from probmodels.jobs.assessment import MemberStudy, ProblemStudy
from probmodels.jobs.base import Study
from probmodels.jobs.cables import StayCablesStudy
from probmodels.jobs.crossing import CrossingStudy
from probmodels.members.concrete.corroded_beam import CorrodedBeam
from probmodels.members.concrete.rc_girder import RCGirder
from probmodels.members.steel_girder.box_girder import BoxGirder
from probmodels.members.welded_detail.detail import WeldedDetail


class CorrodedBeamStudy(MemberStudy, CorrodedBeam):
    MEMBER = CorrodedBeam


class BoxGirderStudy(MemberStudy, BoxGirder):
    MEMBER = BoxGirder


class RCGirderStudy(MemberStudy, RCGirder):
    MEMBER = RCGirder


class WeldedDetailStudy(MemberStudy, WeldedDetail):
    MEMBER = WeldedDetail


KINDS: dict[str, type[Study]] = {
    "problem": ProblemStudy,
    "box-girder": BoxGirderStudy,
    "rc-girder": RCGirderStudy,
    "corroded-beam": CorrodedBeamStudy,
    "welded-detail": WeldedDetailStudy,
    "stay-cables": StayCablesStudy,
    "crossing": CrossingStudy,
}
