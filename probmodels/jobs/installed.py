"""What the installed plug-ins offer, and what is wrong with any of them."""

from typing import NamedTuple

from probmodels.errors import InputError
from probmodels.jobs.kinds import member_study
from probmodels.members.member import MEMBERS
from probmodels.reliability.core.method import METHODS


class Entry(NamedTuple):
    sort: str
    name: str
    package: str
    fault: str  # empty if it works


def installed() -> list[Entry]:
    """Each entry point, imported and checked."""
    found = []
    for name, package, member in MEMBERS.plugins():
        try:
            if isinstance(member, InputError):
                raise member
            member_study(member)
            found.append(Entry("member", name, package, ""))
        except InputError as error:
            found.append(Entry("member", name, package, str(error)))
    for name, package, method in METHODS.plugins():
        fault = str(method) if isinstance(method, InputError) else ""
        found.append(Entry("method", name, package, fault))
    return found
