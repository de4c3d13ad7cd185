"""The rig for a physical board, with the twin standing in for one."""

import json

from porewave_hil._plans import plan
from porewave_hil._twin import Twin


def test_the_board_rig_spares_a_tool_that_holds_records(cli):
    with Twin(plan=plan()) as twin:
        twin.wait()
        outcome = cli("hil", "--rig", "board", "--port", twin.port, status=2)
        assert "would erase them" in outcome.err
        assert json.loads(cli("tool", "status", twin.port, "--json").out)["records"] == 1


def test_the_board_rig_leaves_the_tool_idle_and_empty(cli):
    with Twin() as twin:
        outcome = cli("hil", "--rig", "board", "--port", twin.port, "--only", "a_repeated_sync")
        assert "1 passed" in outcome.out
        assert json.loads(cli("tool", "status", twin.port, "--json").out)["records"] == 0
