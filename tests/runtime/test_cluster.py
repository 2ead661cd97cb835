"""Work on two Dask worker processes, on loopback."""

import importlib
import logging

import numpy as np
import pytest
from scipy import stats

import relmodel as rm
from tests.fitting.samples import weibull_sample
from tests.oracles import close
from tests.studies.models import duplex, fatal

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def address():
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield cluster.scheduler_address


def everything():
    return [
        rm.sweep(duplex, ["mttf", "unavailability"], {"failure": [0.01, -1, 0.1], "repair": [1, 2]}).to_csv(),
        rm.propagate(duplex, "mttf", {"failure": stats.expon()}, draws=20).interval(),
        rm.sensitivity(duplex, "mttf").to_csv(),
        duplex(0.1).simulate(5, runs=2000, seed=1).interval("unreliability"),
        rm.sample_posterior(weibull_sample(30), draws=2000)[-1],
        rm.fit(weibull_sample(50), family="general", phases=2).loglik,
    ]


@pytest.mark.filterwarnings("ignore:2 of 6 points failed")
def test_results_are_exactly_the_serial_ones(address):
    with rm.workers(1):
        serial = everything()
    with rm.workers(scheduler=address):
        assert everything() == serial


def test_a_module_that_the_workers_lack_is_named(address, write, monkeypatch):
    monkeypatch.syspath_prepend(write("only_here.py", "def model(x): ...").parent)
    with rm.workers(scheduler=address), pytest.raises(rm.ModelError, match=r"cannot load.*only_here"):
        rm.sweep(importlib.import_module("only_here").model, "mttf", {"x": [1, 2]})


def test_a_trace_whose_partitions_stay_on_the_workers(address):
    import dask.array

    gaps = rm.ArrivalProcess([[-1, 0], [0, -9]], [[0.9, 0.1], [1, 8]]).simulate(20_000, seed=1)
    start = rm.fit_arrivals(gaps[:500], [2, 1], max_iterations=1)
    serial = rm.fit_arrivals(gaps, start=start, max_iterations=3, algorithm="serial")
    with distributed.Client(address):
        remote = rm.fit_arrivals(dask.array.from_array(gaps, chunks=7001), start=start, max_iterations=3)
    assert remote.history == close(serial.history, 1e-11)


def test_a_sweep_survives_the_end_of_a_worker(address, tmp_path):
    failures, mark = np.arange(1, 41) / 1000, tmp_path / "died"
    with rm.workers(scheduler=address):
        table = rm.sweep(fatal, "mttf", {"failure": failures, "mark": str(mark)})
    assert mark.exists()
    assert table["mttf"].tolist() == [duplex(each).mttf() for each in failures]
