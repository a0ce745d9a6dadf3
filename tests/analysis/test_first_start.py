from intona import Engine, load_config
from intona.analysis import first_start
from intona.analysis.network import estimator, features
from intona.analysis.tracking import hmm

KERNELS = features._extract, estimator._read_frames, hmm._advance


def test_the_processes_compile_just_what_the_engine_runs(monkeypatch):
    """And a later start needs no other process."""
    Engine(load_config(), 48_000)
    wanted = [list(kernel.signatures) for kernel in KERNELS]
    monkeypatch.delattr(first_start.subprocess, "Popen")
    first_start.compile_kernels()
    for share in first_start.SHARES.values():
        share()
    assert all(wanted) and [kernel.signatures for kernel in KERNELS] == wanted
