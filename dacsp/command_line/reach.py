"""`dacsp reach`: the verdicts on the unsafe sets of a linear system."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING, Any

from contractors.errors import ProblemError
from dacsp.command_line.output import write
from dacsp.command_line.script import Script, ScriptError, run_script
from dacsp.command_line.statuses import exit_status
from dacsp.results.report import format_table, printable
from dacsp.results.verdict import Verdict

if TYPE_CHECKING:
    from dacsp.linear import LinearDAE, Reach

_MOST_PANELS = 8
_UNSAFE = '{"name": (G, f)}'


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "reach",
        help="check that a linear system avoids its unsafe sets",
        description=f"Run a Python script that defines `system`, `star`, `T`, `steps` and `unsafe = {_UNSAFE}`, "
        "and print a verdict for each unsafe set.",
        epilog="Exit status: 0 all are avoided, 2 a bad script or call, 3 some are unknown, 4 some are reached.",
    )
    parser.add_argument("file", metavar="FILE.py", help="the script")
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of the table")
    parser.add_argument("--plot", metavar="FILE", help="draw each row of G z with its limit: .png, .svg or .pdf")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from dacsp.linear import LinearDAE, Star

    if arguments.plot is not None:
        from dacsp.plots.saving import check_picture

        check_picture(arguments.plot)
    script = run_script(arguments.file)
    system, star = script.get("system", LinearDAE, "LinearDAE(E, A)"), script.get("star", Star, "Star(V, C, d)")
    end, steps = (_number(script, name, example) for name, example in (("T", 10), ("steps", 100)))
    unsafe, verdicts, place = _unsafe_sets(script), {}, arguments.file
    try:
        reach = system.reach(star, end, steps)
        for name, (rows, limits) in unsafe.items():
            place = f"{arguments.file}: the unsafe set {name!r}"
            verdicts[name] = reach.avoids(rows, limits)
    except (ProblemError, TypeError) as error:
        raise ScriptError(f"{place}: {error}") from None
    worst = max(verdicts.values(), key=exit_status)
    write(_as_json(system, worst, verdicts) if arguments.json else _as_table(system, reach, verdicts))
    if arguments.plot is not None:
        _plot(reach, unsafe, arguments.plot)
    return exit_status(worst)


def _number(script: Script, name: str, example: int) -> Any:
    if name not in script.names:
        raise ScriptError(f"{script.end}: the script ends and it has no `{name}`. Write {name} = {example}")
    return script.names[name]


def _unsafe_sets(script: Script) -> dict[str, Any]:
    given: Any = script.get("unsafe", (dict, list), _UNSAFE)
    unsafe = {str(name): pair for name, pair in (given.items() if isinstance(given, dict) else enumerate(given, 1))}
    if not unsafe or not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in unsafe.values()):
        raise ScriptError(f"{script.end}: `unsafe` must hold one pair (G, f) or more. Write unsafe = {_UNSAFE}")
    if len(unsafe) < len(given):
        raise ScriptError(f"{script.end}: two unsafe sets have names that print alike")
    return unsafe


def _as_table(system: LinearDAE, reach: Reach, verdicts: dict[str, Verdict]) -> str:
    rows = [("unsafe set", "verdict"), *((name, repr(verdict)) for name, verdict in verdicts.items())]
    return "\n".join([repr(system)[1:-1], repr(reach)[1:-1], "", *format_table(rows)])


def _as_json(system: LinearDAE, worst: Verdict, verdicts: dict[str, Verdict]) -> str:
    described = {
        name: {"status": each.status, "message": repr(each), "time": each.time} for name, each in verdicts.items()
    }
    return json.dumps(
        {"status": worst.status, "validated": worst.validated, "index": system.index, "unsafe": described}
    )


def _plot(reach: Reach, unsafe: dict[str, Any], path: str) -> None:
    from dacsp.linear.matrices import as_matrix
    from dacsp.plots.saving import new_figure, save_figure
    from dacsp.plots.tubes import plot_reach

    panels = []
    for name, (rows, limits) in unsafe.items():
        directions, levels = as_matrix("G", rows).doubles, as_matrix("f", limits).dense.ravel()
        for row, level in enumerate(levels[:_MOST_PANELS]):
            panels.append((printable(name) + f", row {row + 1}" * (len(levels) > 1), directions[[row]], level))
    figure, axes = new_figure(min(len(panels), _MOST_PANELS))
    for (label, direction, level), ax in zip(panels, axes, strict=False):
        plot_reach(reach, direction, ax, label).axhline(level, color="C3", linewidth=1)
    save_figure(figure, path)
