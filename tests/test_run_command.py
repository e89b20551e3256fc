import json
import subprocess
import sys

import pytest
from commands import all_ended, kernel_ids, mse, rows_of, start, succeed, wait_until

from mselib import InputError
from mselib.running.folders import replacing_folder
from mselib.running.runs import run_notebooks


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("natural_mortalty", "0.2", "unknown parameter 'natural_mortalty': did you mean 'natural_mortality'"),
        ("replicates", "many", "replicates is 'many'.*integer"),
        ("replicates", "2.5", "replicates is 2.5"),
        ("replicates", "true", "replicates is True"),
        ("replicates", "1000000000", "less than or equal to 100000"),
        ("sigma_mu", "-0.1", "sigma_mu is -0.1.*greater than or equal to 0"),
        ("sigma_mu", "1e999", "sigma_mu is inf"),
        ("sigma_mu", "0,3", "sigma_mu is '0,3'"),
        ("data_file", "absent.csv", "data_file is .*absent.csv.*no such file"),
        ("data_file", "~$stock.xlsx", "no such file"),
        ("lag:2", "2", "a space after the colon"),
        ("scenarios", "[reference, spoke]", "'spoke' should be"),
        ("output_dir", "here", "--out"),
    ],
)
def test_bad_parameters_are_refused_before_anything_is_written(tmp_path, name, value, words):
    with pytest.raises(InputError, match=words):
        run_notebooks(["redfish"], [(name, value)], [], tmp_path / "out", quick=False)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["run", "redfsh"], "did you mean 'redfish'"), (["run", "-f", "no.yaml"], "no.yaml"), (["rum"], "rum")],
)
def test_a_mistake_is_one_line(tmp_path, arguments, words):
    done = mse(*arguments, cwd=tmp_path)
    assert done.returncode == 2
    assert words in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_help_imports_nothing_heavy():
    code = "import sys, mselib.running.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numpy", "pandas", "papermill", "pydantic"} & set(loaded)


def test_list_gives_defaults_and_meanings(tmp_path):
    listing = " ".join(succeed("list", cwd=tmp_path).split())
    assert "natural_mortality = 0.2 M, per year" in listing
    assert "compare_procedures:" in listing


def test_run_with_a_parameter_file_in_another_folder(toy):
    (toy / "my {params}").mkdir()
    (toy / "my {params}" / "extra.txt").write_text("10")
    (toy / "my {params}" / "p.yaml").write_text(
        "size: 5\nreplicates: 900\ndata_file: extra.txt\n", encoding="utf-16"
    )
    said = succeed(
        "run", "toy.py", "-f", "my {params}/p.yaml", "-p", "size", "2", "--quick", "--out", "o {x}", cwd=toy
    )
    out = toy / "o {x}"
    assert "report.html" in said
    assert rows_of(out / "toy" / "results.csv")[0]["estimate"] == "12.0"
    manifest = json.loads((out / "toy" / "run.json").read_text(encoding="utf-8"))
    assert (manifest["format_version"], manifest["seed"], manifest["parameters"]["replicates"]) == (1, 1, 20)
    assert "data_file" in manifest["hashes"]["inputs"]
    page = (out / "toy" / "report.html").read_text(encoding="utf-8")
    assert "DRAFT" in page
    assert f"only in the report, from {sys.executable}" in page
    assert not (out / "reproduction.md").exists()


def test_failed_and_killed_runs_leave_the_earlier_output_whole(toy):
    def files():
        return {path.name: path.read_bytes() for path in (toy / "reports" / "toy").iterdir()}

    succeed("run", "toy.py", cwd=toy)
    (toy / "reports" / "toy" / "my notes.txt").write_text("mine")
    before = files()
    failed = mse("run", "toy.py", "-p", "size", "13", cwd=toy)
    assert failed.returncode == 1
    assert "unlucky size" in failed.stderr
    assert "Traceback" not in failed.stderr
    assert (toy / "reports" / "toy.failed.ipynb").exists()

    (toy / "gate" / "closed").touch()
    process = start("run", "toy.py", "-p", "size", "3", "-p", "gate", toy / "gate", cwd=toy)
    kernels = wait_until(lambda: kernel_ids(toy / "gate"))
    process.kill()
    process.communicate()
    wait_until(lambda: all_ended(kernels))
    assert files() == before

    succeed("run", "toy.py", "-p", "size", "2", cwd=toy)
    assert files()["my notes.txt"] == b"mine"
    assert files()["results.csv"] != before["results.csv"]


def test_a_folder_that_is_not_a_run_is_not_replaced(toy):
    (toy / "out" / "toy").mkdir(parents=True)
    (toy / "out" / "toy" / "results.csv").write_text("precious")
    with pytest.raises(InputError, match="not a run's"):
        run_notebooks([str(toy / "toy.py")], [], [], toy / "out", quick=False)


def test_output_is_recovered_after_a_kill_between_renames(tmp_path):
    (tmp_path / ".run.earlier").mkdir()
    (tmp_path / ".run.earlier" / "results.csv").write_text("earlier")
    with pytest.raises(ZeroDivisionError), replacing_folder(tmp_path / "run"):
        raise ZeroDivisionError
    assert (tmp_path / "run" / "results.csv").read_text() == "earlier"
