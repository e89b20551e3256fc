import os
import sys
from pathlib import Path
from types import ModuleType

import pytest
from commands import ROOT, TOY
from hypothesis import settings

from mselib.running.notebooks import find_notebook, without_report

settings.register_profile("seeded", derandomize=True, max_examples=30, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def outside():
    """The folder of other people's data, which the project does not ship."""
    folder = os.environ.get("MSE_OUTSIDE_DATA")
    if not folder:
        pytest.skip("MSE_OUTSIDE_DATA is not set: see docs/data.md")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def notebook_namespace():
    """Runs a notebook here, as a sweep's point would, and gives its names: notebook_namespace("redfish").seed."""

    def execute(name, whole=False, **values):
        notebook = find_notebook(name, ROOT)
        module = ModuleType(f"notebook_{notebook.name}")
        sys.modules[module.__name__] = module  # dataclasses look their module up
        module.In = []
        for cell in notebook.cells if whole else without_report(notebook.cells):
            if cell.cell_type == "code":
                module.In.append(cell.source)
                exec(cell.source, vars(module))
                if "parameters" in cell.metadata.get("tags", []):
                    vars(module).update(values)
                    module.In.append("# Parameters\n" + "".join(f"{key} = ...\n" for key in values))
        return module

    return execute


@pytest.fixture
def toy(tmp_path):
    """A folder that holds toy.py and an open gate."""
    (tmp_path / "toy.py").write_text(TOY, encoding="utf-8")
    (tmp_path / "gate").mkdir()
    return tmp_path
