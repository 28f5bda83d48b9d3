"""The four commands."""

from __future__ import annotations

import json
import os
import pathlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import InputError, warn
from ._keywords import (
    Keys,
    Path,
    Progress,
    RunKeys,
    ScenarioKeys,
    SimulationKeys,
    Verdict,
)
from ._problem import Problem, refuse_unknown
from ._result import Result, Trace
from ._systems import Json

if TYPE_CHECKING:
    from typing_extensions import Unpack


def synthesize(plant: Any, **keys: Unpack[Keys]) -> Result:
    """Finds a controller, and proves it for every plant in the family.

    `plant` is as for `Problem`. The keywords are the keys of a problem file, such as `sample_time`,
    `word_bits` and `requirements`, and the options `engine`, `timeout`, `min_word` and `progress`.
    """
    return _solve(plant, None, keys, given=False)


def verify(plant: Any, controller: Any = None, **keys: Unpack[Keys]) -> Result:
    """Rounds `controller`, or else the problem's own, to the word, and judges it on the family."""
    return _solve(plant, controller, keys, given=True)


def _solve(plant: Any, controller: Any, keys: Mapping[str, Any], given: bool) -> Result:
    refuse_unknown(keys, Keys)
    settings, stated = _split(keys, RunKeys)
    settings = dict.fromkeys(RunKeys.__annotations__) | settings
    problem = Problem(plant, controller, **stated)
    if observer := settings["progress"]:
        settings["progress"] = lambda *stage: observer(Progress(*stage))
    compiled = problem._compiled(word_optional=bool(settings["min_word"]))
    result = Result(problem, _native.solve(compiled, given, settings))
    warn(result.data["warnings"])
    return result


def simulate(plant: Any, controller: Any = None, **keys: Unpack[SimulationKeys]) -> Trace:
    """Runs `controller`, or the problem's own, or else one that is found first, bit for bit as in C.

    `plant` may also be a `Result`. `Result.simulate` explains the keywords that are not a problem's.
    """
    refuse_unknown(keys, SimulationKeys)
    scenario, others = _split(keys, ScenarioKeys)
    if isinstance(plant, Result):
        if controller is not None or others:
            raise InputError("plant: a result cannot be changed; give result.problem instead")
        return plant.simulate(**scenario)
    settings, stated = _split({"engine": "native", **others}, RunKeys)
    problem = Problem(plant, controller, **stated)
    return _solve(problem, None, settings, given=problem.has_controller).simulate(**scenario)


def _split(keys: Mapping[str, Any], kind: type) -> tuple[Json, Json]:
    """The keywords of that kind, and the others."""
    taken = {key: value for key, value in keys.items() if key in kind.__annotations__}
    return taken, {key: value for key, value in keys.items() if key not in taken}


@dataclass(frozen=True)
class Audit:
    """What `check` found. `print` shows it as the command does."""

    verdict: Verdict
    reason: str | None
    checked: list[str]
    """The plant, its tolerances, the controller, the converters and the ranges, as they were read."""
    claims: list[str]
    warnings: list[str]
    _text: str = field(repr=False)
    unconfirmed: list[str] = field(default_factory=list)
    """What a folder states that does not follow from its certificate."""

    def __str__(self) -> str:
        return self._text


def check(certificate: Result | Path, *, timeout: float | None = None) -> Audit:
    """Re-checks the proof in a result, in a certificate.json, or in the text of one.

    Given the folder that `Result.save` wrote, it also confirms that the code, the problem and the
    result there are those that were proved.
    """
    fields, printed = _native.check(_evidence(certificate), timeout)
    audit = Audit(**json.loads(fields), _text=printed)
    warn(audit.warnings)
    return audit


def _evidence(certificate: Result | Path) -> str | pathlib.Path:
    """The text of a certificate, or the path of a folder."""
    if isinstance(certificate, Result):
        return certificate.certificate
    if isinstance(certificate, str) and certificate.lstrip().startswith("{"):
        return certificate
    if not isinstance(certificate, (str, os.PathLike)):
        kind = type(certificate).__name__
        raise InputError(f"certificate: expected a result, a path or JSON text, not {kind}")
    path = pathlib.Path(certificate)
    try:
        return path if path.is_dir() else path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"certificate: cannot read {path}: {error}") from None
