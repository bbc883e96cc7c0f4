"""The thin loop body that calls the stages: the only code that ca generates for a model.

Our own names start with an underscore, which a parameter's cannot.
"""

import re

from ca_core.engine.layout import WIDTHS, Layout
from ca_core.model.setting import Setting
from ca_core.rules.stages import Stage


def loop_source(setting: Setting) -> str:
    return body_source(Layout.of(setting, WIDTHS[0]))


def body_source(layout: Layout) -> str:
    """A function for each pass over the cars, which advances car `_i`."""
    return "\n\n".join(_pass(layout, number) for number in range(len(layout.passes)))


def call_name(layout: Layout, stage: Stage) -> str:
    return f"_{_place(layout, stage)}_{re.sub('[^A-Za-z0-9]', '_', stage.name)}"


def _place(layout: Layout, stage: Stage) -> int:
    return next(i for i, each in enumerate(layout.pipeline.stages) if each is stage)


def _pass(layout: Layout, number: int) -> str:
    lines = [f"car = _{'resume' if number else 'read'}_car(_step, _i)"]
    for index, (fleet, parameter) in enumerate(layout.parameters):
        assignment = f"{_local(parameter.name)} = _step.params[{index}]"
        lines += (
            [f"if _fleet(_step, _i) == {fleet}:", f"    {assignment}"] if fleet else [assignment]
        )
    varying = [stage for stage in layout.pipeline.stages if stage.varies]
    for stage in varying:
        call = _call(layout, stage, "_car_at_start(_step, _i)")
        lines.append(f"{_local(str(stage.varies))} = _check_{stage.varies}({call}, car)")
    lines += [_call(layout, stage, "car") for stage in layout.passes[number] if not stage.varies]
    lines.append(
        f"return _{'write' if number == len(layout.passes) - 1 else 'hold'}_car(_step, _i, car)"
    )
    return "\n    ".join([f"def _pass_{number}(_i, _exact, _step):", *lines]) + "\n"


def _call(layout: Layout, stage: Stage, car: str) -> str:
    earlier = layout.pipeline.stages[: _place(layout, stage)]
    stream = sum(role == "draw" for each in earlier for _, role in each.arguments)
    leader = f"_leader_at_{'barrier' if stage.barrier else 'start'}(_step, _i)"
    arguments = []
    for name, role in stage.arguments:
        arguments.append(
            {
                "car": car,
                "leader": leader,
                "t": "_time(_step)",
                "draw": f"_draw(_step, _i, _exact, car, {stream})",
                "parameter": _local(name),
            }[role]
        )
        stream += role == "draw"
    return f"{call_name(layout, stage)}({', '.join(arguments)})"


def _local(name: str) -> str:
    return "_named_car" if name == "car" else name
