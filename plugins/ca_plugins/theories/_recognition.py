"""Which of the solved models a setting is, judged by its stages and their parameters."""

from collections.abc import Callable
from typing import Any

from ca_core import NotApplicable, Setting
from ca_plugins.rules import bjh, bjh_repeat, nasch

Stages = tuple[Callable[..., Any], ...]

NASCH: Stages = (nasch.accelerate, nasch.brake, nasch.dawdle, nasch.move)
BJH: Stages = (nasch.accelerate, bjh.hesitate, nasch.brake, nasch.dawdle, nasch.move)
BJH_REPEAT: Stages = (
    nasch.accelerate,
    bjh_repeat.hesitate,
    nasch.brake,
    bjh_repeat.flag,
    nasch.dawdle,
    nasch.move,
)


def recognise(setting: Setting, what: str, *models: Stages, road: str = "ring") -> Stages:
    """The one of `models` that the setting amounts to. `what` names them in the refusal."""
    if setting.road != road:
        raise NotApplicable("it needs a ring" if road == "ring" else "it needs an open road")
    if setting.fleet:
        raise NotApplicable("it needs identical cars, not a mixed fleet")
    acting = [
        (stage, function)
        for stage in setting.pipeline.stages
        for function in _amounts_to(stage.function, setting)
    ]
    stages = tuple(function for _, function in acting)
    if stages in models:
        return stages
    foreign = [stage for stage, function in acting if all(function not in each for each in models)]
    if foreign and foreign[0].function in (bjh.hesitate, bjh_repeat.hesitate):
        raise NotApplicable("it needs ps = 0")
    if foreign:
        raise NotApplicable(f"it describes {what}, without the stage {foreign[0].name}")
    raise NotApplicable(f"it needs the stages of {what}, each once and in order")


def _amounts_to(function: Callable[..., Any], setting: Setting) -> Stages:
    """The plainest stages that do what a built-in one does with these parameters."""
    params = setting.params
    if function in (bjh.hesitate, bjh_repeat.hesitate, bjh_repeat.flag) and not params.get("ps"):
        return ()
    return (function,)


def require(setting: Setting, name: str, value: int) -> None:
    if setting.params[name] != value:
        raise NotApplicable(f"it needs {name} = {value}")


def require_short_cars(setting: Setting) -> None:
    if setting.vehicle_length != 1:
        raise NotApplicable("it needs vehicles of one cell")
