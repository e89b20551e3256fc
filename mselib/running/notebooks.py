"""Finding notebooks, reading their parameters, and identifying what a run of one depends on."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jupytext
from nbformat import NotebookNode

import mselib
from mselib.errors import InputError
from mselib.inputs.locations import data_folder, shipped_folder
from mselib.inputs.parameters import Parameter, checked_values, declared_parameters, unknown_name

MAX_INPUT_FILES = 1000
# Another version of these can change results. NumPy does not even promise the same draws from one seed.
NUMERICAL_PACKAGES = ("numpy", "scipy", "pandas", "numba")


@dataclass(frozen=True)
class Notebook:
    path: Path
    cells: list[NotebookNode]
    parameters: dict[str, Parameter]

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def title(self) -> str:
        prose = "\n".join(cell.source for cell in self.cells if cell.cell_type == "markdown")
        heading = re.search(r"^# (.+)", prose, re.M)
        return heading[1].strip() if heading else self.name

    def checked(self, values: Mapping[str, Any], folder: Path, source: str) -> dict[str, Any]:
        """Values fit to run with, their paths made absolute from `folder`. `source` names them in an error."""
        try:
            if "output_dir" in values:
                raise InputError("output_dir is set by mse: choose the folder with --out")
            values = dict(values)
            for name, value in values.items():
                if name in self.parameters and self.parameters[name].is_input_path and isinstance(value, str):
                    path = Path(value).expanduser() if Path(value).parts[:1] == ("~",) else Path(value)
                    values[name] = str((folder / path).resolve()) if value else value
            return checked_values(self.parameters, values)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None

    def with_defaults(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Every parameter but output_dir."""
        defaults = {
            name: p.default for name, p in self.parameters.items() if name not in (*values, "output_dir")
        }
        complete = {**self.checked(defaults, self.path.parent, str(self.path)), **values}
        return {name: complete[name] for name in self.parameters if name in complete}

    def input_paths(self, values: Mapping[str, Any]) -> dict[str, Path]:
        """What a run reads: `data/<stock>` for each data folder in the code, and each path parameter by name."""
        code = "\n".join(cell.source for cell in self.cells if cell.cell_type == "code")
        stocks = sorted(set(re.findall(r"""data_folder\(\s*["']([\w-]+)["']""", code)))
        paths = {f"data/{stock}": data_folder(stock, self.path.parent) for stock in stocks}
        for name, value in self.with_defaults(values).items():
            if self.parameters[name].is_input_path and value:
                paths[name] = Path(value)
        return paths

    def hashes(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """SHA-256 of the notebook's cells, the library and each input. File times play no part."""
        cells = repr([(cell.cell_type, cell.source, cell.metadata.get("tags", [])) for cell in self.cells])
        inputs = {name: _hash_files(files_under(path)) for name, path in self.input_paths(values).items()}
        return {
            "notebook": hashlib.sha256(cells.encode()).hexdigest(),
            "library": library_hash(),
            "inputs": inputs,
        }


def files_under(path: Path) -> dict[str, Path]:
    """A folder's files by relative name, without the hidden ones; a single file has the name ""."""
    if not path.is_dir():
        return {"": path}
    files = {}
    for file in path.rglob("*"):
        name = file.relative_to(path)
        if file.is_file() and not any(part.startswith(".") for part in name.parts):
            files[name.as_posix()] = file
        if len(files) > MAX_INPUT_FILES:
            raise InputError(f"{path}: an input folder may hold at most {MAX_INPUT_FILES:,} files")
    return dict(sorted(files.items()))


def _hash_files(files: Mapping[str, Path]) -> str:
    digests = []
    for name, path in files.items():
        with path.open("rb") as file:
            digests.append((name, hashlib.file_digest(file, "sha256").hexdigest()))
    return digests[0][1] if "" in files else hashlib.sha256(repr(digests).encode()).hexdigest()


@cache
def library_hash() -> str:
    """Of mselib's source, and the versions of the packages that it computes with."""
    package = Path(mselib.__file__).parent
    sources = {path.relative_to(package).as_posix(): path for path in package.rglob("*.py")}
    texts = sorted(
        (n, p.read_text(encoding="utf-8")) for n, p in sources.items() if not n.startswith("bundled/")
    )
    versions = [version(name) for name in NUMERICAL_PACKAGES]
    return hashlib.sha256(repr((texts, versions)).encode()).hexdigest()


def _sources(folder: Path, pattern: str) -> list[Path]:
    """The scripts that are notebooks, as against modules that a user keeps beside them."""
    paths = [path for path in sorted(folder.glob(pattern)) if not path.parent.name.startswith(".")]
    return [path for path in paths if b'tags=["parameters"]' in path.read_bytes()]


def known_notebooks(folder: Path) -> dict[str, Path]:
    """By name: the shipped notebooks, and in their place or beside them those of `folder`/notebooks."""
    roots = [shipped_folder() / "notebooks", folder / "notebooks"]
    return {
        path.stem: path
        for pattern in ("*.py", "*/*.py")
        for root in roots
        for path in _sources(root, pattern)
    }


def document_names() -> list[str]:
    """The shipped notebooks that each reproduce a document."""
    return [path.stem for path in _sources(shipped_folder() / "notebooks", "*.py")]


def find_notebook(name: str, *folders: Path) -> Notebook:
    """The notebook of that name, or at that path. Paths start from the first of `folders`."""
    if Path(name).suffix in (".py", ".ipynb"):
        return read_notebook((folders[0] / name).resolve())
    known = known_notebooks(next((f for f in folders if (f / "notebooks").is_dir()), folders[0]))
    if name not in known:
        raise unknown_name("notebook", name, known)
    return read_notebook(known[name].resolve())


def read_notebook(path: Path) -> Notebook:
    if not path.is_file():
        raise InputError(f"{path}: no such notebook")
    try:
        cells = [
            c for c in jupytext.read(path).cells if "injected-parameters" not in c.metadata.get("tags", [])
        ]
        declaring = [cell for cell in cells if "parameters" in cell.metadata.get("tags", [])]
        if not declaring:
            raise InputError("no cell is tagged 'parameters'")
        parameters = declared_parameters(declaring[0].source)
        if "output_dir" not in parameters:
            raise InputError("the parameters cell must declare output_dir")
    except (ValueError, SyntaxError) as error:
        raise InputError(f"{path}: {str(error).splitlines()[0]}") from None
    return Notebook(path, cells, parameters)


def without_report(cells: list[NotebookNode]) -> list[NotebookNode]:
    """Leave out each cell tagged `report-only`; a tagged heading takes its whole section with it."""
    kept, skipped_level = [], 0
    for cell in cells:
        heading = re.match(r"#+(?= )", cell.source) if cell.cell_type == "markdown" else None
        tagged = "report-only" in cell.metadata.get("tags", [])
        if heading and (not skipped_level or len(heading[0]) <= skipped_level):
            skipped_level = len(heading[0]) if tagged else 0
        if not (tagged or skipped_level):
            kept.append(cell)
    return kept
