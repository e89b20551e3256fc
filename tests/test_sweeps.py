import os
import signal
import subprocess
import sys

import psutil
import pytest
import yaml
from commands import all_ended, kernel_ids, mse, rows_of, start, succeed, wait_until

SWEEP = ("sweep", "sweep.yaml", "--out", "out")


def write_sweep(toy, sizes, **fixed):
    sweep = {"notebook": "toy.py", "fixed": {"gate": str(toy / "gate"), **fixed}, "grid": {"size": sizes}}
    (toy / "sweep.yaml").write_text(yaml.safe_dump(sweep), encoding="utf-8")


def estimates(toy, statistic, out="out"):
    rows = rows_of(toy / out / "results.csv")
    return {float(row["size"]): float(row["estimate"]) for row in rows if row["statistic"] == statistic}


def test_only_changes_of_content_make_a_point_stale(toy):
    data = toy / "extra.txt"
    data.write_text("10")
    write_sweep(toy, [1, 2], data_file="extra.txt")
    assert "2 computed" in succeed(*SWEEP, cwd=toy)
    assert list(rows_of(toy / "out" / "results.csv")[0])[:3] == ["size", "scenario", "procedure"]
    assert estimates(toy, "catch") == {1: 11, 2: 12}
    assert len(set(estimates(toy, "draw").values())) == 1
    assert set(estimates(toy, "threads").values()) == {1}
    first, second = (toy / "out" / row["folder"] for row in rows_of(toy / "out" / "points.csv"))
    assert "only in the report" not in (first / "notebook.ipynb").read_text(encoding="utf-8")

    for path in (data, toy / "toy.py"):
        os.utime(path, (0, 0))
    write_sweep(toy, [2, 0, 1], data_file="extra.txt")
    assert "1 computed, 2 already done" in succeed(*SWEEP, cwd=toy)

    write_sweep(toy, [1, 2], data_file="extra.txt")
    (first / "results.csv").write_text("scenario,proce")
    manifest = (second / "run.json").read_text(encoding="utf-8")
    (second / "run.json").write_text(manifest.replace('"library": "', '"library": "older'), encoding="utf-8")
    assert "2 computed" in succeed(*SWEEP, cwd=toy)

    data.write_text("20")
    os.utime(data, (0, 0))
    succeed(*SWEEP, cwd=toy)
    assert estimates(toy, "catch") == {1: 21, 2: 22}

    (toy / "toy.py").write_text((toy / "toy.py").read_text().replace("size + extra", "size - extra"))
    succeed(*SWEEP, cwd=toy)
    assert estimates(toy, "catch") == {1: -19, 2: -18}


def test_an_upgrade_of_numpy_makes_a_point_stale(toy, monkeypatch):
    write_sweep(toy, [1])
    succeed(*SWEEP, cwd=toy)
    upgrade = toy / "packages" / "numpy-99.dist-info"
    upgrade.mkdir(parents=True)
    (upgrade / "METADATA").write_text("Name: numpy\nVersion: 99\n")
    monkeypatch.setenv("PYTHONPATH", str(upgrade.parent), prepend=os.pathsep)
    assert "1 computed" in succeed(*SWEEP, cwd=toy)


def test_failed_points_do_not_stop_the_others(toy):
    write_sweep(toy, [13, 666, 1])
    done = mse(*SWEEP, cwd=toy)
    assert done.returncode == 1
    assert "point 1 (size=13.0) failed: cell 4: ValueError: unlucky size" in done.stderr
    assert "point 2 (size=666.0) failed: the kernel died" in done.stderr
    assert "Traceback" not in done.stderr
    assert estimates(toy, "catch") == {1: 1}
    assert len(list((toy / "out" / "failed").glob("*/notebook.ipynb"))) == 2
    assert "unlucky size" in (toy / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_an_interrupted_sweep_leaves_no_kernel_and_resumes(toy, how):
    write_sweep(toy, [1, 3, 4])
    (toy / "gate" / "closed").touch()
    process = start(*SWEEP, "--jobs", 2, cwd=toy)
    wait_until(lambda: kernel_ids(toy / "gate", 3) and kernel_ids(toy / "gate", 4))
    rival = mse(*SWEEP, cwd=toy)
    assert (rival.returncode, "in use by another sweep" in rival.stderr) == (2, True)

    process.send_signal(getattr(signal, how))
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode != 0
    wait_until(lambda: all_ended(kernel_ids(toy / "gate")))
    (toy / "gate" / "closed").unlink()
    assert "2 computed, 1 already done" in succeed(*SWEEP, cwd=toy)
    assert estimates(toy, "catch") == {1: 1, 3: 3, 4: 4}


def test_swept_text_stays_text(toy):
    (toy / "sweep.yaml").write_text("notebook: toy.py\ngrid: {label: ['=1+1', '<script>x</script>']}")
    succeed(*SWEEP, cwd=toy)
    assert rows_of(toy / "out" / "results.csv")[0]["label"] == "'=1+1"
    assert "<script>x" not in (toy / "out" / "report.html").read_text(encoding="utf-8")


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler on loopback, and two worker processes in a folder of their own."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as scheduler:
        address = scheduler.scheduler_address
        options = ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        command = [sys.executable, "-m", "dask", "worker", address, *options]
        workers = [subprocess.Popen(command, cwd=tmp_path_factory.mktemp("worker")) for _ in range(2)]
        try:
            wait_until(lambda: len(scheduler.scheduler.workers) == 2)
            yield address
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_cluster_survives_a_killed_worker_and_equals_the_local_run(toy, cluster):
    (toy / "extra.txt").write_text("10")
    write_sweep(toy, [1, 3, 4, 5], data_file="extra.txt")
    (toy / "gate" / "closed").touch()
    process = start(*SWEEP, "--scheduler", cluster, cwd=toy)
    busy = wait_until(lambda: kernel_ids(toy / "gate", "[345]"))
    psutil.Process(busy[0]).parent().kill()
    wait_until(lambda: all_ended(busy[:1]))
    (toy / "gate" / "closed").unlink()
    errors = process.communicate()[1]
    assert process.returncode == 0, errors

    # The workers read their own copy of the input, never the caller's.
    for notebook in (toy / "out" / "points").glob("*/notebook.ipynb"):
        assert str(toy / "extra.txt") not in notebook.read_text(encoding="utf-8")
    succeed("sweep", "sweep.yaml", "--out", "local", cwd=toy)
    assert (toy / "out" / "results.csv").read_bytes() == (toy / "local" / "results.csv").read_bytes()
    assert "4 already done" in succeed(*SWEEP, cwd=toy)


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
def test_interrupting_a_cluster_sweep_stops_its_kernels(toy, cluster):
    write_sweep(toy, [3])
    (toy / "gate" / "closed").touch()
    process = start(*SWEEP, "--scheduler", cluster, cwd=toy)
    kernels = wait_until(lambda: kernel_ids(toy / "gate"))
    process.send_signal(signal.SIGINT)
    process.communicate()
    assert process.returncode == 130
    wait_until(lambda: all_ended(kernels))


def test_the_report_compares_every_procedure_and_repeats_warnings(tmp_path):
    fixed = "{replicates: 20, scenarios: [spike], procedures: [survey, constant_f]}"
    (tmp_path / "sweep.yaml").write_text(f"notebook: redfish\nfixed: {fixed}\ngrid: {{spike_year: [5, 30]}}")
    succeed(*SWEEP, cwd=tmp_path)
    opening = (tmp_path / "out" / "report.html").read_text(encoding="utf-8").partition("<nav>")[0]
    assert "Point 2: With spike_year 30 the spike falls outside" in opening
    assert opening.count(">survey</th>") == opening.count(">constant_f</th>") >= 2
