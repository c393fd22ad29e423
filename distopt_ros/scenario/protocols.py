"""Read which protocol a team uses, and its gains."""

from __future__ import annotations

import dataclasses
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..laws.paper import Gains
from ..laws.user.law import UserProtocol
from ..laws.user.loading import BUILT_IN, Plugins
from .entry import Entry, spelt_plainly
from .robot import Robot

PAPERS_GAINS = [field.name for field in dataclasses.fields(Gains)]
NO_FLOW_BY_NAV2 = "a feedback law commands the base itself, so Nav2 cannot drive for it; leave 'navigator' out"


def read_protocol(fields: Mapping[str, Entry], plugins: Plugins) -> str:
    try:
        return fields["protocol"].choice((*BUILT_IN, *plugins.protocols)) if "protocol" in fields else "tree"
    except InputError as error:
        hint = (
            ""
            if str(error).endswith("?")
            else ". One of your own needs its plug-in: --plugin FILE.py, or plugin:=FILE.py"
        )
        raise InputError("\n".join([f"{error}{hint}", *plugins.notes])) from None


def replace_protocol(fields: dict[str, Entry], name: str, plugins: Plugins, notes: list[str]) -> None:
    """Use another than the file's. The paper's gains are no defaults for a user's, and only they can be known."""
    in_the_file = fields["protocol"].value if "protocol" in fields else None
    written = spelt_plainly(in_the_file) if isinstance(in_the_file, str) else "tree"
    fields["protocol"] = Entry.of(name, "protocol")
    chosen, known = read_protocol(fields, plugins), map(spelt_plainly, (*BUILT_IN, *plugins.protocols))
    pairs = fields["gains"].pairs() if "gains" in fields else []
    if written not in known:
        kept = [pair for pair in pairs if chosen in BUILT_IN and spelt_plainly(pair[0].text()) in PAPERS_GAINS]
    elif written in ("paper", "centralized") and chosen not in BUILT_IN:
        own = set(PAPERS_GAINS) - {"k"}  # in files from before ideal runs, that can only be a plug-in's
        kept = [pair for pair in pairs if spelt_plainly(pair[0].text()) not in own]
    else:
        return
    if len(kept) < len(pairs):
        notes.append(fields["gains"].describe(f"those of the protocol '{written}' are not used for '{chosen}'"))
        fields["gains"] = fields["gains"]._replace(value=[entry for pair in kept for entry in pair])


def choose_protocol(fields: dict[str, Entry], robots: list[Robot], plugins: Plugins, alone: bool) -> None:
    """A map makes the protocol `search`. A robot that is read `alone` may have none in a team that searches."""
    given = read_protocol(fields, plugins)
    if any(robot.has_map for robot in robots):
        if given not in ("tree", "search"):
            raise fields["protocol"].error(f"'{given}' cannot use a map; leave the protocol out")
        given, fields["protocol"] = "search", Entry("search")
    elif given == "search" and not alone:
        raise fields["protocol"].error("'search' needs a robot with a 'map'")
    for robot in robots if given == "search" else ():
        for key, formulas in (("cost", [robot.cost]), ("constraints", robot.constraints)):
            if any(formula.depends_on_time for formula in formulas):
                raise robot.entries[key].error("on a map a formula cannot depend on t; use 'values' for what changes")


def read_gains(entry: Entry, protocol: str, plugins: Plugins, notes: list[str]) -> tuple[Gains, UserProtocol | None]:
    """A file may hold the gains of several protocols, for a comparison. Each takes those that it has."""
    rule = plugins.protocols.get(protocol)
    own = {spelt_plainly(key): key for key in (rule.gains if rule else PAPERS_GAINS)}
    others = [spelt_plainly(key) for other in plugins.protocols.values() for key in other.gains]
    given = entry.fields(dict.fromkeys([*own, *others, *PAPERS_GAINS]))
    if given and protocol in ("tree", "search"):
        notes.append(entry.describe(f"not used, because the protocol '{protocol}' has no gains"))
    elif unused := [key for key in given if key not in own]:
        notes.append(entry.describe(f"not used, because the protocol '{protocol}' has none such: {', '.join(unused)}"))
    given = {own[key]: value for key, value in given.items() if key in own}
    if rule:
        return Gains(), UserProtocol(
            protocol, rule, {key: _like(rule.gains[key], value) for key, value in given.items()}
        )
    printed = "as_printed" in given and given.pop("as_printed").flag()
    return Gains(**{key: value.number(1e-9) for key, value in given.items()}, as_printed=printed), None


def _like(default: Any, entry: Entry) -> Any:
    """A gain is of the kind of its default."""
    if isinstance(default, (bool, str)):
        return entry.flag() if isinstance(default, bool) else entry.text()
    if isinstance(default, (list, tuple, np.ndarray)):
        values = [item.number() for item in entry.items()]
        return np.array(values) if isinstance(default, np.ndarray) else values
    number = entry.number()
    return int(number) if isinstance(default, numbers.Integral) and number.is_integer() else number
