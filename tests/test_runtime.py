"""Threads, signals, fork, CPU dispatch and imports."""

import importlib.metadata
import math
import os
import shutil
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import photograph, ramp, run_python
from threadpoolctl import threadpool_limits

import imnoise
from imnoise import _machine
from imnoise._core import config, threads

ROOT = Path(__file__).resolve().parents[1]
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's process tables")


@pytest.mark.parametrize("name", sorted(set(_machine.instruction_sets()) - {config.instruction_set()}))
def test_kernels_under_the_other_instruction_sets(name):
    environment = {config.VARIABLE: name}
    assert f"set: {name} " in run_python("import imnoise; imnoise.show_config()", **environment)
    run_python(f"import pytest; raise SystemExit(pytest.main(['-qx', r'{ROOT}/tests/kernels']))", 900, **environment)


def test_an_unknown_instruction_set_is_refused():
    with pytest.raises(AssertionError, match="cannot run on this processor"):
        run_python("import imnoise; imnoise.show_config()", **{config.VARIABLE: "mmx"})


@linux_only
@pytest.mark.skipif("IMNOISE_EXPECT_SERIAL" in os.environ, reason="built without OpenMP on purpose")
def test_the_build_is_not_serial_by_accident():
    code = """
        import os, imnoise
        image = imnoise.data.texture((600, 600))
        before = len(os.listdir("/proc/self/task"))
        imnoise.restoration.nl_means(image, 5, workers=3)
        print(len(os.listdir("/proc/self/task")) - before)
    """
    assert int(run_python(code)) >= 2


@linux_only
def test_thread_limits_are_obeyed():
    assert "threads: 1" in run_python("import imnoise; imnoise.show_config()", OMP_NUM_THREADS="1")
    pinned = "import os, imnoise; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); imnoise.show_config()"
    assert "threads: 1" in run_python(pinned)
    with threadpool_limits(1):
        assert threads.resolve_workers(None) == 1


COUNT_THREADS = """
imnoise.filters.median(numpy.zeros((1000, 1000), "u1"))
print(len(os.listdir("/proc/self/task")))
"""
ONLY_OURS = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "2"}
several_threads = pytest.mark.skipif(threads.resolve_workers(None) < 2, reason="needs OpenMP and two cores")


@linux_only
@several_threads
@pytest.mark.parametrize("earlier", ["", "import ctypes; ctypes.CDLL('libgomp.so.1')"], ids=["ours", "another's"])
def test_bound_threads_use_every_core(earlier):
    code = f"import os, numpy\n{earlier}\nimport imnoise\n{COUNT_THREADS}"
    code += "from imnoise._core import thread_map\n"
    code += "print(min(thread_map(lambda _: len(os.sched_getaffinity(0)), range(2), 2)) > 1)"
    assert run_python(code, OMP_PROC_BIND="true", **ONLY_OURS).split() == ["2", "True"]


@linux_only
@several_threads
def test_threadpoolctl_limits_the_first_call():
    code = f"import os, numpy, imnoise, threadpoolctl\nthreadpoolctl.threadpool_limits(1)\n{COUNT_THREADS}"
    assert run_python(code, **ONLY_OURS) == "1\n"


@pytest.mark.parametrize(
    ("membership", "files", "quota"),
    [
        ("0::/a/b", {"a/cpu.max": "150000 100000", "a/b/cpu.max": "max 100000"}, 1.5),
        ("3:cpu,cpuacct:/x", {"cpu/cpu.cfs_quota_us": "300", "cpu/cpu.cfs_period_us": "100"}, 3),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, math.inf),
    ],
)
def test_cgroup_quota(tmp_path, membership, files, quota):
    for name, text in {"cgroup": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert threads.cgroup_quota(tmp_path, tmp_path / "cgroup") == quota


def test_blas_has_one_thread_during_a_call_and_its_own_number_after_it():
    """The limit is the whole process's, so this runs in one that no other test has touched."""
    code = """
import contextlib, numpy, scipy.linalg, imnoise, threadpoolctl
def show():
    print({library["num_threads"] for library in threadpoolctl.threadpool_info() if library["user_api"] == "blas"})
def method(image, sigma):
    show()
    imnoise.filters.median(image)  # A call within a call must not lift the limit.
    show()
    raise KeyError
with threadpoolctl.threadpool_limits(2, "blas"), contextlib.suppress(KeyError):
    try:
        imnoise.denoise(numpy.random.default_rng(0).normal(0, 5, (64, 64)), sigma=5, method=method)
    finally:
        show()
"""
    assert run_python(code, MKL_NUM_THREADS="2").split() == ["{1}", "{1}", "{2}"]


def test_a_forked_child_does_not_hang():
    code = """
        import multiprocessing, imnoise
        def job(_):
            return int(imnoise.restoration.nl_means(imnoise.data.texture((600, 600)), 5, workers=2).sum())
        expected = job(0)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map_async(job, range(2)).get(60) == [expected] * 2 and job(0) == expected)
    """
    assert run_python(code) == "True\n"


def test_a_child_forked_while_another_thread_reads_a_header_can_read():
    code = """
        import os, signal, threading, time
        from imnoise.io._quiet import no_user_warnings
        inside = threading.Event()
        def read():
            with no_user_warnings():
                inside.set()
                time.sleep(0.3)
        threading.Thread(target=read).start()
        inside.wait()
        if not os.fork():
            signal.alarm(20)
            with no_user_warnings():
                os._exit(0)
        print(os.wait()[1])
    """
    assert run_python(code) == "0\n"


@pytest.mark.parametrize("options", ["mode='patch'", "mode='pixel'", "weighting='plain'"])
def test_ctrl_c_stops_a_call_that_would_take_hours(options):
    # The signal comes from another thread, so this also shows that the GIL is released.
    code = f"""
        import os, signal, threading, imnoise
        signal.signal(signal.SIGINT, signal.default_int_handler)
        image, run = imnoise.data.texture((1500, 1500)), imnoise.restoration.nl_means
        threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
        try:
            run(image, h=5, window_size=2001, {options})
        except KeyboardInterrupt:
            print("stopped")
    """
    assert run_python(code, 60) == "stopped\n"


@linux_only
@pytest.mark.skipif("ASAN_OPTIONS" in os.environ, reason="AddressSanitizer needs unlimited address space")
def test_a_failed_allocation_is_a_memory_error():
    code = """
        import resource, imnoise
        image, run = imnoise.data.texture((3000, 3000)), imnoise.restoration.nl_means
        run(image[:600, :600], 5, workers=2)
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 150_000_000,) * 2)
        try:
            run(image, 5, window_size=5999, workers=2)
        except MemoryError as error:
            print(error)
    """
    assert "scratch" in run_python(code)


def test_concurrent_calls_agree():
    image = ramp((200, 300))
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: imnoise.denoise(image), range(8)))
    assert all(np.array_equal(result, results[0]) for result in results)


def test_python_started_in_the_checkout_finds_the_build():
    assert "instruction set" in run_python("import imnoise; imnoise.show_config()", cwd=ROOT)


def test_an_unbuilt_checkout_says_what_to_do(tmp_path):
    shutil.copytree(ROOT / "imnoise", tmp_path / "imnoise")
    done = subprocess.run([sys.executable, "-SE", "-c", "import imnoise"], cwd=tmp_path, capture_output=True, text=True)
    assert "-m pip install" in done.stderr


def test_importing_is_light():
    heavy = "{'numpy', 'scipy', 'PIL', 'pywt', 'tifffile', 'matplotlib', 'dask'}"
    assert run_python(f"import sys, imnoise._cli; print({heavy} & set(sys.modules))") == "set()\n"


@pytest.mark.parametrize("noise", [{"sigma": 12}, {"kind": "poisson", "gain": 3}])
def test_the_command_denoises_a_png_without_imports_that_it_does_not_use(noise, tmp_path):
    paths = [str(tmp_path / name) for name in ("in.png", "out.png")]
    imnoise.io.imwrite(paths[0], imnoise.add_noise(photograph(True), rng=0, **noise))
    unused = {"scipy", "tqdm", "tifffile", "matplotlib", "dask", "imnoise.psf", "imnoise.restoration.deconvolution"}
    unused |= {"numpy.random", "concurrent.futures", "imnoise.wavelet", "imnoise.identify", "imnoise.edges"}
    unused |= {"imnoise._pipeline.compare", "imnoise._cli._zarr", "imnoise.restoration._nl_means"}
    script = f"import sys, imnoise._cli; status = imnoise._cli.main(['denoise', *{paths}])"
    assert run_python(f"{script}; print(status, {unused} & set(sys.modules))").splitlines()[-1] == "0 set()"


def test_the_installed_version_is_the_packages():
    assert importlib.metadata.version("imnoise") == imnoise.__version__


def test_negative_workers_count_back_from_all_cores(monkeypatch):
    monkeypatch.setattr(threads, "_usable_cores", lambda: set(range(6)))
    assert [threads.resolve_workers(count) for count in (-1, -2, -6)] == [6, 5, 1]
    with pytest.raises(ValueError, match="workers"):
        threads.resolve_workers(-7)


def test_ctrl_c_ends_the_jobs_that_other_threads_have_begun():
    begun, ended = threading.Event(), []

    def job(number):
        if not number:
            begun.wait()
            raise KeyboardInterrupt
        begun.set()
        for _ in range(100_000):
            imnoise._core.box_mean(np.zeros((1, 64, 64)), 3)
        ended.append(number)

    with pytest.raises(KeyboardInterrupt):
        threads.thread_map(job, range(2), 2)
    assert not ended


@linux_only
def test_a_child_forked_after_another_library_used_openmp_does_not_hang():
    if not _machine.openmp_version() or "libgomp" not in Path("/proc/self/maps").read_text():
        pytest.skip("this build does not use GCC's OpenMP")
    code = """
        import ctypes, os, signal, imnoise
        ctypes.CDLL("libgomp.so.1").GOMP_parallel(ctypes.CDLL(None).getpid, None, 2, 0)
        if not os.fork():
            signal.alarm(30)
            imnoise.filters.median(imnoise.data.phantom((900, 900)), workers=2)
            os._exit(0)
        assert os.wait()[1] == 0
    """
    subprocess.run([sys.executable, "-c", textwrap.dedent(code)], check=True)


def test_the_command_needs_nothing_that_only_posix_has(tmp_path):
    code = """
        import os, signal
        for name in "fork register_at_fork chown sched_getaffinity sched_setaffinity getuid".split():
            vars(os).pop(name, None)
        vars(signal).pop("SIGHUP", None)
        import imnoise._cli
        imnoise.io.imwrite("a.tif", imnoise.add_noise(imnoise.data.phantom(), sigma=9))
        raise SystemExit(imnoise._cli.main("denoise a.tif a.tif --force".split()))
    """
    subprocess.run([sys.executable, "-c", textwrap.dedent(code)], check=True, cwd=tmp_path, capture_output=True)
