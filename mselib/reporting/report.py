"""What a notebook tells its reader, and the files that it leaves."""

import base64
import json
import re
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from IPython.display import display

from mselib.comparison import ILLEGIBLE, Comparison
from mselib.errors import InputError
from mselib.inputs.locations import data_folder
from mselib.inputs.parameters import parameters_in
from mselib.reporting.reproduction import reproduction_statement, tally
from mselib.reporting.results import RESULT_COLUMNS
from mselib.reporting.tables import Decimals, side_by_side_html, table_csv, table_html
from mselib.summaries import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NO_BEARING_ON_METHOD = ("seed", "replicates", "output_dir", "check_agreement", "scenarios", "procedures")
KEY = (
    "Published above, computed beneath in italics: = match, ≈ close, ≠ differs (bold, shaded); "
    "† fitted, and not counted; ? illegible."
)


class Report:
    """Checks a notebook's parameters, then numbers, shows and saves its tables, figures and results.

    namespace: the notebook's `globals()`. Files go to its `output_dir`, if that is set.
    comparable: parameters that may change without voiding the comparison with the document.
    Text given to any method is shown as it is, never read as HTML or Markdown.
    """

    def __init__(self, namespace: Mapping[str, Any], comparable: Sequence[str] = ()) -> None:
        defaults, self._values = parameters_in(namespace)
        self._comparable = (*NO_BEARING_ON_METHOD, *comparable)
        self._compare_with(defaults)
        self._checking = self._values.get("check_agreement", True)
        self._folder = Path(self._values["output_dir"]) if self._values["output_dir"] else None
        self._numbers: dict[str, list[str]] = {"Table": [], "Figure": []}
        self._results: dict[tuple[str, str, str], Estimate] = {}
        self._comparison: Comparison | None = None

    def say(self, text: str, *, warning: bool = False) -> None:
        """A paragraph whose numbers are computed. The report repeats a warning under its findings."""
        html = f"<p>{'<strong>Warning.</strong> ' if warning else ''}{escape(text)}</p>"
        _show({"text/html": html, "text/plain": text}, role="warning" if warning else "text")

    def table(
        self,
        frame: pd.DataFrame,
        name: str,
        caption: str,
        *,
        counterpart: str = "",
        decimals: Decimals = None,
        met: Mapping[str, Sequence[bool]] | None = None,
    ) -> None:
        """Show a table, and save it as `tables/<name>.csv`. Cells are text, numbers or `Estimate`s.

        counterpart: its label in the document ("Table 4a"). decimals: for all columns, or by column; by
        default three significant digits. met: for each column that is an objective, which rows meet it.
        """
        self._save(f"tables/{name}.csv", table_csv(frame).encode())
        caption = self._caption("Table", name, caption, counterpart)
        self._show_table(table_html(frame, decimals, met or {}), name, caption, rows=len(frame))

    def figure(self, figure: "Figure", name: str, caption: str, *, alt: str, counterpart: str = "") -> None:
        """Show a figure, and save it as `figures/<name>.png`. `alt` describes it to one who cannot see it."""
        from mselib.reporting.figures import figure_png  # A sweep's points never load matplotlib.

        if not alt.strip():
            raise InputError(f"figure {name} has no alternative text")
        png = figure_png(figure)
        self._save(f"figures/{name}.png", png)
        caption = self._caption("Figure", name, caption, counterpart)
        image = {"image/png": base64.b64encode(png).decode(), "text/plain": alt}
        _show(image, role="figure", name=name, caption=caption)
        _show({"text/html": f"<p>{caption}</p>"}, role="caption")

    def record(
        self, scenario: str, procedure: str | None, statistics: Mapping[str, Estimate | float]
    ) -> None:
        """Add rows to results.csv. Fitted quantities have no procedure."""
        for name, value in statistics.items():
            estimate = value if isinstance(value, Estimate) else Estimate(float(value))
            self._results[scenario, procedure or "", name] = estimate

    def comparison(self, stock: str, their_replicates: int) -> Comparison:
        """The document's tables in `data/<stock>/published`, ready for computed values."""
        folder = data_folder(stock)
        # The parameters cell may itself have been edited, so the document's values are kept apart from it.
        if (folder / "parameters.json").exists():
            self._compare_with(json.loads((folder / "parameters.json").read_text(encoding="utf-8")))
        void = f"parameters differ from the document's: {', '.join(self._departures)}"
        self._comparison = Comparison(
            folder / "published", their_replicates, void if self._departures else ""
        )
        return self._comparison

    def side_by_side(self, captions: Mapping[str, str]) -> None:
        """Show the agreement, then the published tables (label: caption) beside the computed values."""
        if self._comparison is None:
            raise InputError("there is nothing to show before Report.comparison is called")
        cells = self._comparison.cells()
        self.say(self._statement())
        if self._departures:
            return
        self.table(tally(cells, by="table"), "agreement", "Numbers in each published table, by verdict.")
        for label, words in captions.items():
            name, printed, own = (
                f"comparison_{label}",
                self._comparison.printed(label),
                cells["table"] == label,
            )
            self._save(f"tables/{name}.csv", table_csv(cells[own].reset_index(drop=True)).encode())
            counterpart = "the text" if label == "text" else f"Table {label}"
            caption = self._caption("Table", name, words, counterpart)
            explained = own & cells["basis"].isin(["fitted", "not_run"]) & (cells["published"] != ILLEGIBLE)
            notes = dict.fromkeys(cells[explained]["note"])
            key = " ".join([KEY, *(_sentence(note) for note in notes if note)])
            html = side_by_side_html(printed, cells[own])
            self._show_table(html, name, caption, rows=2 * len(printed), key=escape(key))
        differing = cells[cells["verdict"] == "differs"].set_index(["table", "row", "column"])
        if len(differing):
            shown = differing[["published", "computed", "basis"]]
            self.table(shown, "differences", "Every number whose verdict is “differs”.")

    def require(self, holds: bool, claim: str) -> None:
        """Assert a claim of agreement with the document. It binds only at the notebook's default parameters."""
        if self._checking and not self._changed and not holds:
            raise AssertionError(
                f"the published results no longer come out: expected that {claim}. "
                "To explore a changed method, set check_agreement to false."
            )

    def conclude(
        self,
        findings: Sequence[str],
        decision: pd.DataFrame,
        caption: str,
        *,
        decimals: Decimals = None,
        met: Mapping[str, Sequence[bool]] | None = None,
    ) -> None:
        """The findings and the decision table, which the report moves to its top. Options are as for `table`."""
        items = "".join(f"<li>{escape(finding)}</li>" for finding in findings)
        _show({"text/html": f"<ul>{items}</ul>", "text/plain": "\n".join(findings)}, role="findings")
        self._save("tables/decision.csv", table_csv(decision).encode())
        html = table_html(decision, decimals, met or {})
        key = "✓ objective met; ✗ not met." if met else ""
        self._show_table(
            html, "decision", f"<b>Decision table.</b> {escape(caption)}", role="decision", key=key
        )
        if self._comparison:
            statement = self._statement()
            _show({"text/html": f"<p>{escape(statement)}</p>", "text/plain": statement}, role="reproduction")

    def save(self, leading: Mapping[str, str] | None = None) -> None:
        """Write results.csv and, for a document, comparison.csv.

        leading: the main statistics, each in words and with its unit. A sweep's report opens with these, and
        plots the others against the first.
        """
        if leading:
            text = "; ".join(f"{name}: {words}" for name, words in leading.items())
            html = f"<p>The main statistics of results.csv are {escape(text)}.</p>"
            _show({"text/html": html, "text/plain": text}, role="leading", names=list(leading.items()))
        rows = [(*key, e.value, e.lower, e.upper, e.mc_se) for key, e in self._results.items()]
        self._save("results.csv", table_csv(pd.DataFrame(rows, columns=RESULT_COLUMNS)).encode())
        if self._comparison:
            self._save("comparison.csv", table_csv(self._comparison.cells()).encode())

    def _compare_with(self, defaults: Mapping[str, Any]) -> None:
        names = [name for name in defaults if name in self._values and name != "output_dir"]
        self._changed = [name for name in names if self._values[name] != defaults[name]]
        self._departures = [name for name in self._changed if name not in self._comparable]
        self._few = "replicates" in names and self._values["replicates"] < defaults["replicates"]

    def _statement(self) -> str:
        assert self._comparison
        if self._departures:
            return (
                f"This run's parameters or data differ from the document's ({', '.join(self._departures)}), "
                "so it claims no reproduction."
            )
        statement = reproduction_statement(self._comparison.cells())
        if self._few:
            return f"With so few replicates this run claims no reproduction. As a rough guide: {statement}"
        if not self._checking:
            return (
                f"The check of agreement is off, so this run claims no reproduction. As a guide: {statement}"
            )
        return statement + f" Changed from the defaults: {', '.join(self._changed)}." * bool(self._changed)

    def _caption(self, kind: str, name: str, words: str, counterpart: str) -> str:
        if name not in self._numbers[kind]:
            self._numbers[kind].append(name)
        source = f" <i>In the document: {escape(counterpart)}.</i>" if counterpart else ""
        return f"<b>{kind} {self._numbers[kind].index(name) + 1}.</b> {escape(words)}{source}"

    def _show_table(
        self, html: str, name: str, caption: str, *, role: str = "table", rows: int = 0, key: str = ""
    ) -> None:
        _show({"text/html": f"<p>{caption}</p>"}, role="caption")
        _show({"text/html": html}, role=role, name=name, caption=caption, rows=rows, key=key)
        if key:
            _show({"text/html": f"<p><small>{key}</small></p>"}, role="caption")

    def _save(self, name: str, content: bytes) -> None:
        if not re.fullmatch(r"(tables/|figures/)?\w[\w.-]*", name):
            raise InputError(f"'{name}' cannot name a file: use letters, digits, '_', '.' and '-'")
        if self._folder:
            (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self._folder / name).write_bytes(content)


def _sentence(note: str) -> str:
    """With a capital, unless it starts with a symbol such as h or fSSB."""
    return re.sub(r"^[a-z]{2,}\b", lambda word: word[0].capitalize(), note).rstrip(".") + "."


def _show(data: dict[str, str], **about: Any) -> None:
    """Display in the notebook. The renderer lays out the page from `about`."""
    display(data, raw=True, metadata={"mselib": about})
