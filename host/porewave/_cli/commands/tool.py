"""`porewave tool`: arm, query and stop."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from porewave._cli.console import AsJson, progress_bar, say
from porewave._cli.tool_group import Port, group

app = typer.Typer()
app.add_typer(group, name="tool")

Wait = Annotated[bool, typer.Option("--wait", help="Stay until the run has ended.")]


@group.command()
def status(port: Port, as_json: AsJson = False) -> None:
    """Show what the tool is doing, and what it holds.

    Example: porewave tool status /dev/ttyACM0
    """
    from porewave._link.tool import connect

    with connect(port) as tool:
        _show(tool.status(), as_json)


@group.command()
def arm(
    port: Port,
    plan: Annotated[
        Path | None, typer.Argument(help="Plan to store first; otherwise the stored one runs.")
    ] = None,
    delay_s: Annotated[
        int, typer.Option(min=0, max=30 * 86400, help="Start this late, whatever the plan says.")
    ] = 0,
    wait: Wait = False,
) -> None:
    """Start a plan from its first station. Records already on the tool are kept.

    Example: porewave tool arm /dev/ttyACM0 plan.toml
    """
    from porewave._link.tool import connect
    from porewave._planning.reader import read_plan
    from porewave_shared.plan import encode

    encoded = encode(read_plan(plan)) if plan else None
    with connect(port) as tool:
        if encoded:
            tool.store_plan(encoded)
        tool.arm(delay_s)
        _follow(tool, wait)


@group.command()
def resume(port: Port, wait: Wait = False) -> None:
    """Go on with a run that was stopped, filled the store or met a fault.

    Example: porewave tool resume /dev/ttyACM0
    """
    from porewave._link.tool import connect

    with connect(port) as tool:
        tool.resume()
        _follow(tool, wait)


@group.command("next")
def next_station(port: Port) -> None:
    """Shoot the next station, in a plan whose stations start on command.

    Example: porewave tool next /dev/ttyACM0
    """
    from porewave._link.tool import connect

    with connect(port) as tool:
        tool.call("next")
        _show(tool.status())


@group.command()
def stop(port: Port) -> None:
    """Stop the run once the present burst has ended. Records are kept.

    Example: porewave tool stop /dev/ttyACM0
    """
    from porewave._link.tool import connect

    with connect(port) as tool:
        tool.stop()
        _show(tool.status())


def _follow(tool: Any, wait: bool) -> None:
    from porewave._base.errors import ToolError
    from porewave._link.session import printable

    if wait:
        with progress_bar("Recording") as progress:
            tool.wait(progress)
    status = tool.status()
    _show(status)
    if status.get("state") in ("fault", "full"):
        raise ToolError(f"the run did not finish: {printable(str(status.get('message')))}")


def _show(status: Mapping[str, Any], as_json: bool = False) -> None:
    import json

    from porewave._link.session import printable

    if as_json:
        say(json.dumps(status, indent=2, sort_keys=True))
        return
    first = [key for key in ("state", "message", "done", "total", "records") if key in status]
    width = max(map(len, status), default=0)
    for key in first + sorted(status.keys() - first):
        if status[key] not in ("", None):
            say(printable(f"{key:<{width}}  {status[key]}"))
