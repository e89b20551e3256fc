"""The recipes of docs/extending.md, typed as printed into each notebook that has a closed loop."""

import re

import pytest
from commands import ROOT, rows_of

import mselib as mse

PAGE = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
RULE, OWN = re.findall(r"```python\n(.*?)```", PAGE, re.S)
SCENARIOS = dict(re.findall(r"^\| `(\w+)` \| `(SCENARIOS.*)` \|$", PAGE, re.M))


@pytest.fixture
def run(notebook_namespace, tmp_path, monkeypatch):
    """Runs an edited notebook whole, but for the drawing of its figures, and gives results.csv."""
    monkeypatch.setattr(mse.Report, "figure", lambda *arguments, **options: None)

    def edited(text, **values):
        (tmp_path / "mine.py").write_text(text, encoding="utf-8")
        notebook_namespace(
            str(tmp_path / "mine.py"), whole=True, output_dir=str(tmp_path), replicates=8, **values
        )
        return rows_of(tmp_path / "results.csv")

    return edited


def appended(text, name, code):
    """With `code` at the end of the cell that defines `name`."""
    end = text.index("\n# %%", re.search(rf"^{name}\b.* = ", text, re.M).end())
    return f"{text[:end]}\n{code}\n{text[end:]}"


@pytest.mark.parametrize("name", ["redfish", "halibut", "sablefish", "bluefin"])
def test_a_new_rule_in_a_new_scenario(run, name):
    text = (ROOT / "notebooks" / f"{name}.py").read_text(encoding="utf-8")
    for parameter, added in [("scenarios", "mine"), ("procedures", "trend")]:
        text = re.sub(rf"(\n{parameter}: list\[\s*Literal\[)", rf'\1"{added}", ', text)
    text = appended(appended(text, "SCENARIOS", SCENARIOS[name]), "PROCEDURES", RULE)
    rows = run(text, scenarios=["mine"], procedures=["trend"])
    found = [row for row in rows if (row["scenario"], row["procedure"]) == ("mine", "trend")]
    assert any(float(row["estimate"]) > 0 for row in found if re.search("mean_catch|avc30", row["statistic"]))


def test_a_rule_of_ones_own_is_tuned(run):
    text = (ROOT / "notebooks" / "own_stock" / "compare_procedures.py").read_text(encoding="utf-8")
    rows = run(text.replace("\nFAMILIES = ", f"\n{OWN}\nFAMILIES = "), procedures=["own"])
    found = {row["statistic"]: float(row["estimate"]) for row in rows if row["procedure"] == "own"}
    assert found["risk"] <= 0.1
    assert 8.224 * 0.9 - 1e-9 <= found["next_tac"] <= 8.224 * 1.1 + 1e-9
