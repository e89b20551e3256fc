"""A sweep's report: its points compared in tables and trade-off plots."""

import base64
import json
import re
from html import escape
from itertools import count, cycle, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mselib.reporting.figures import COLOURS, figure_png
from mselib.reporting.plots import MARKERS, new_panels
from mselib.reporting.results import RESULT_COLUMNS
from mselib.reporting.tables import number_text, table_csv, table_html
from mselib.running.folders import manifest_of
from mselib.running.pages import figure_block, report_page, table_block
from mselib.running.sweep_design import Design, Point, setting_text
from mselib.summaries import Estimate

# What one page can hold and stay small enough to email. results.csv has everything.
MAX_POINTS, MAX_CELLS, MAX_FIGURES, MAX_PANELS = 500, 30_000, 12, 6
MAX_NUMBERED = 16
NOTE = "Numbers, if shown, name the points. Units are those of the notebook's own report."


def sweep_page(design: Design, out: Path, failures: dict[int, str]) -> str:
    points = list(islice((point for point in design if point.number not in failures), MAX_POINTS))
    opening = [f"<p><b>{escape(design.question)}</b></p>"] * bool(design.question)
    opening.append(
        f"<p>This sweep runs “{escape(design.notebook.title)}” at {len(design):,} points, which vary "
        f"{escape(', '.join(design.swept))}. "
        f"{'The seed is swept too.' if 'seed' in design.swept else 'The points share their random numbers.'}</p>"
    )
    opening.append(_alert("Failed points", [failures[number] for number in sorted(failures)]))
    opening.append(_alert("Warnings", _warnings(points, out)))
    results = _read_results(points, out)
    body = ""
    if len(results):
        findings, body = _comparison(design, points, results)
        opening.append(findings)

    manifest = manifest_of(design.notebook, design.fixed)
    manifest["parameters"] |= dict.fromkeys(design.swept, "swept")
    manifest["changed"] = list(dict.fromkeys([*manifest["changed"], *design.swept]))
    manifest |= {"title": f"Sweep: {design.name.replace('_', ' ')}", "draft": False}
    if "seed" in design.swept:
        manifest["seed"] = None
    meanings = {name: parameter.meaning for name, parameter in design.notebook.parameters.items()}
    return report_page("\n".join(opening), body, manifest, meanings)


def _alert(title: str, lines: list[str]) -> str:
    items = "".join(f"<li>{escape(line)}</li>" for line in lines[:20])
    return f'<div class="warning"><p><b>{title}: {len(lines)}.</b></p><ul>{items}</ul></div>' if lines else ""


def _warnings(points: list[Point], out: Path) -> list[str]:
    """Each warning in the points' notebooks, with the numbers of the points that gave it."""
    warned: dict[str, list[int]] = {}
    for point in points:
        cells = json.loads((out / "points" / point.key / "notebook.ipynb").read_bytes())["cells"]
        for output in (output for cell in cells for output in cell.get("outputs", [])):
            if output.get("metadata", {}).get("mselib", {}).get("role") == "warning":
                warned.setdefault("".join(output["data"]["text/plain"]), []).append(point.number)
    return [f"Point {', '.join(map(str, numbers))}: {text}" for text, numbers in warned.items()]


def _read_results(points: list[Point], out: Path) -> pd.DataFrame:
    names, numbers = RESULT_COLUMNS[:3], RESULT_COLUMNS[3:]
    frames, cells = [], 0
    for point in points:
        frame = pd.read_csv(out / "points" / point.key / "results.csv", dtype=str, keep_default_na=False)
        frame = frame.reindex(columns=RESULT_COLUMNS, fill_value="").drop_duplicates(names)
        frame[numbers] = frame[numbers].apply(pd.to_numeric, errors="coerce")
        frames.append(frame.assign(point=point.number))
        if (cells := cells + len(frame)) > MAX_CELLS:
            break
    return pd.concat(frames) if frames else pd.DataFrame()


def _comparison(design: Design, points: list[Point], results: pd.DataFrame) -> tuple[str, str]:
    """The findings with the decision table, and the body. Procedures come before fitted quantities."""
    settings = pd.DataFrame(
        [{name: _short(design, name, value) for name, value in design.settings(p).items()} for p in points],
        index=[point.number for point in points],
    )
    by_kind = results.assign(fitted=results["procedure"] == "").groupby(["fitted", "scenario"], sort=False)
    groups = sorted(by_kind, key=lambda group: group[0][0])
    titles = [
        f"{'Fitted quantities' if fitted else 'Performance'} in the scenario {name}"
        for (fitted, name), _ in groups
    ]
    tables = [
        _table(rows, settings, f"Table {number}." if number else "Decision table.", title, f"sweep_{number}")
        for number, (title, (_, rows)) in enumerate(zip(titles, groups, strict=True))
    ]
    ranges = "".join(f"<li>{escape(line)}</li>" for line in _ranges(groups[0][1], settings))
    findings = f"<h2>Findings</h2><p>{escape(titles[0])}:</p><ul>{ranges}</ul>{tables[0]}"
    if (shown := results["point"].nunique()) < len(design):
        findings += (
            f"<p>This page compares {shown:,} points. results.csv holds every point that finished.</p>"
        )

    figures, numbers = [], count(1)
    for scenario, rows in islice(results.groupby("scenario", sort=False), MAX_FIGURES):
        managed = rows[rows["procedure"] != ""]
        if figure := _tradeoffs(managed if len(managed) else rows):
            words = f"Trade-offs among the points in the scenario {scenario}."
            caption = f"<b>Figure {next(numbers)}.</b> {escape(words)} {NOTE}"
            alt = f"{words} Each panel plots one statistic against another, with a marker for each point."
            figures.append(figure_block(base64.b64encode(figure_png(figure)).decode(), alt, caption))
    body = ["<h2>Trade-offs</h2>", *figures] * bool(figures) + ["<h2>Other results</h2>", *tables[1:]] * (
        len(tables) > 1
    )
    return findings, "\n".join(body)


def _short(design: Design, name: str, value: Any) -> str:
    if design.notebook.parameters[name].is_input_path and value:
        return Path(value).name
    return ", ".join(map(setting_text, value)) if isinstance(value, list) else setting_text(value)


def _words(statistic: str) -> str:
    return statistic.replace("_", " ")


def _table(rows: pd.DataFrame, settings: pd.DataFrame, number: str, title: str, name: str) -> str:
    columns: dict[str, dict[tuple[str, int], Estimate | float]] = {}
    for statistic, found in rows.groupby("statistic", sort=False):
        bare = found["lower"].isna().all()
        columns[_words(statistic)] = {
            (row.procedure, row.point): row.estimate if bare else Estimate(row.estimate, row.lower, row.upper)
            for row in found.itertuples()
        }
    order = [
        (procedure, point)
        for procedure, own in rows.groupby("procedure", sort=False)
        for point in own["point"].unique()
    ]
    table = pd.DataFrame(columns, dtype=object).loc[order]
    labels = settings.loc[[point for _, point in order]].reset_index(names="Point")
    if rows["procedure"].iloc[0]:
        labels.insert(0, "Procedure", [procedure for procedure, _ in order])
    table.index = pd.MultiIndex.from_frame(labels)
    caption = (
        f"<b>{number}</b> {escape(title)}: each point's estimates, with their intervals where they have one."
    )
    return table_block(table_html(table, None, {}), caption, name, table_csv(table), rows=len(table))


def _varying(rows: pd.DataFrame) -> list[str]:
    """The statistics that differ among these rows, the first measure of catch before the rest."""
    spread = rows.groupby("statistic", sort=False)["estimate"].nunique()
    names = list(spread.index[spread > 1])
    catch = [name for name in names if re.search("catch|yield|landings|^avc", name, re.I)][:1]
    return list(dict.fromkeys(catch + names))


def _ranges(rows: pd.DataFrame, settings: pd.DataFrame) -> list[str]:
    def at(row: pd.Series) -> str:
        place = ", ".join(f"{name} {value}" for name, value in settings.loc[row["point"]].items())
        procedure = f"{row['procedure']}; " if rows["procedure"].nunique() > 1 else ""
        return f"{number_text(row['estimate'])} ({procedure}{place})"

    lines = []
    for statistic in _varying(rows)[:5]:
        ordered = (
            rows[rows["statistic"] == statistic]
            .dropna(subset="estimate")
            .sort_values("estimate", kind="stable")
        )
        lines.append(f"“{_words(statistic)}” runs from {at(ordered.iloc[0])} to {at(ordered.iloc[-1])}.")
    return lines or ["No statistic differs among the points."]


def _tradeoffs(rows: pd.DataFrame) -> Figure | None:
    statistics = _varying(rows)
    if not statistics:
        return None
    across, *others = statistics[: MAX_PANELS + 1]
    if not others:  # A lone statistic is plotted against the point's number.
        across, others = "point", [across]
    figure, panels = new_panels([""] * len(others), columns=2 if len(others) == 4 else 3)
    numbered = len(rows.groupby(["procedure", "point"])) <= MAX_NUMBERED
    for (procedure, own), marker, colour in zip(
        rows.groupby("procedure", sort=False), cycle(MARKERS), cycle(COLOURS)
    ):
        wide = own.pivot(index="point", columns="statistic", values="estimate").reindex(columns=statistics)
        wide["point"] = wide.index
        for axes, statistic in zip(panels, others, strict=True):
            axes.plot(wide[across], wide[statistic], marker, color=colour, label=procedure or None)
            axes.set(xlabel=_words(across), ylabel=_words(statistic))
            axes.margins(0.12)
            for point, *place in wide[[across, statistic]].itertuples():
                if numbered and np.isfinite(place).all():
                    axes.annotate(point, tuple(place), xytext=(3, 3), textcoords="offset points", fontsize=7)
    return figure
