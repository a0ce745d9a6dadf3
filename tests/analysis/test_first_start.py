from intona import Engine, load_config
from intona.analysis import first_start
from intona.analysis.network import estimator, features, pitch_network, pitch_stage

KERNELS = features.extract, pitch_network.forward, pitch_stage._read_frames, estimator._estimate_notes


def test_the_two_processes_compile_just_what_the_engine_runs(monkeypatch):
    """And a later start needs no second process."""
    Engine(load_config(), 48_000)
    wanted = [list(kernel.signatures) for kernel in KERNELS]
    monkeypatch.delattr(first_start.subprocess, "Popen")
    first_start.compile_networks(load_config())
    first_start._compile_the_rest()
    assert all(wanted) and [kernel.signatures for kernel in KERNELS] == wanted
