"""Finding what a user changed in a picks table, and carrying it into new picks."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from porewave._base.tables import Column, read_table, refuse_rows
from porewave._base.traces import Trace

REMOVED = "removed by the user"
_COLUMNS = (
    Column("trace", "1"),
    Column("time_s", "s", gaps=True),
    *(
        Column(name, unit, required=False, gaps=True)
        for name, unit in (
            ("error_s", "s"),
            ("rejected", None),
            ("frequency_hz", "Hz"),
            ("file", None),
            ("auto_time_s", "s"),
            ("auto_error_s", "s"),
            ("auto_rejected", None),
        )
    ),
)


def read_edits(path: Path, traces: Sequence[Trace]) -> pd.DataFrame:
    """The rows of a picks table that are the user's: trace, time_s, error_s and rejected.

    In a table that `pick` wrote these are the rows that differ from their auto_ columns, and the
    deleted ones. In any other table they are all of its rows.
    """
    table = read_table(path, _COLUMNS)
    notes, ours = table.attrs["notes"], "auto_time_s" in table
    numbers = range(1, len(traces) + 1)
    rule = f"trace is {{trace:g}}, but the input has traces 1 to {len(traces)}. Correct it."
    refuse_rows(path, table, ~table["trace"].isin(numbers), rule)
    table["trace"] = table["trace"].astype(int)
    refuse_rows(
        path, table, table.duplicated("trace"), "trace {trace:.0f} is listed twice. Keep one."
    )
    own = [traces[number - 1] for number in table["trace"]]
    if "file" in table and len({trace.headers.get("file") for trace in traces}) > 1:
        rule = "trace {trace:.0f} was in {file}, but is not now. Give the files in the same order."
        refuse_rows(path, table, table["file"] != [t.headers.get("file") for t in own], rule)
    for column in _COLUMNS:
        if column.name not in table:
            table[column.name] = np.nan if column.numeric else ""
    table["rejected"] = table["rejected"].mask(table["rejected"].str.lower().isin(["0", "no"]), "")

    ends_s = [t.start_s + len(t.samples) * t.interval_s if not t.drive else np.inf for t in own]
    late = (table["time_s"] > ends_s) & (table["rejected"] == "")
    rule = "{time_s:g} s is after the end of trace {trace:.0f}. Check the time and its unit."
    refuse_rows(path, table, late, rule)
    refuse_rows(path, table, table["error_s"] <= 0, "error_s must be above zero. Correct it.")

    # A spreadsheet rounds a column and its copy alike, or keeps at least six digits.
    same = table["rejected"] == table["auto_rejected"]
    for name, share in (("time_s", 1e-5), ("error_s", 1e-2)):
        same &= np.isclose(table[name], table[f"auto_{name}"], share, 0, equal_nan=True)
    edits = table.loc[~same if ours else table.index, ["trace", "time_s", "error_s", "rejected"]]
    if ours and (deleted := sorted(set(numbers) - set(table["trace"]))):
        # Traces beyond the table's last may have been recorded since.
        gone = pd.DataFrame({"trace": [n for n in deleted if n < table["trace"].max()]}, dtype=int)
        edits = pd.concat([edits, gone.assign(rejected="")])
        if deleted[-1] > table["trace"].max():
            notes.append(
                f"{path} ends at trace {table['trace'].max()}; later ones were picked anew."
            )
    edits.loc[
        edits["time_s"].isna().to_numpy() & (edits["rejected"] == "").to_numpy(), "rejected"
    ] = REMOVED
    edits = edits.reset_index(drop=True)
    edits.attrs["notes"] = notes
    return edits


def apply_edits(table: pd.DataFrame, edits: pd.DataFrame) -> pd.DataFrame:
    """Put the user's rows into a new table. Their auto_ cells are emptied, so they stay edits."""
    table = table.set_index("trace")
    edits = edits.set_index("trace")
    edits["error_s"] = edits["error_s"].fillna(table["error_s"]).where(edits["time_s"].notna())
    table.loc[edits.index, list(edits.columns)] = edits
    table.loc[edits.index, ["auto_time_s", "auto_error_s"]] = np.nan
    table.loc[edits.index, "auto_rejected"] = ""
    return table.reset_index()
