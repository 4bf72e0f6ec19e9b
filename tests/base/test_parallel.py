import io
import os
import sys
import threading
import warnings

import joblib
import pytest
from threadpoolctl import threadpool_info, threadpool_limits
from tqdm import tqdm

from onesided import SmallSampleWarning
from onesided.base.errors import warn
from onesided.base.messages import Option
from onesided.base.parallel import one_thread, progress_bar, run_tasks


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def run(work, count=11, n_jobs=2, progress=False):
    tasks = [(number,) for number in range(count)]
    return list(run_tasks(work, tasks, [1] * count, n_jobs=n_jobs, progress=progress, unit="tasks"))


@pytest.mark.filterwarnings("ignore:.*fork.*")
@pytest.mark.parametrize("backend", ["sequential", "threading", "multiprocessing", "loky"])
def test_results_and_warnings_come_back_in_order_from_every_back_end(backend):
    def work(number):
        warn(f"Task {number} needs ", Option("n_boot"), code="own", category=SmallSampleWarning)
        return number**2

    with joblib.parallel_config(backend), pytest.warns(SmallSampleWarning) as caught:
        assert run(work) == [number**2 for number in range(11)]
    notes = [warning.message.note for warning in caught if warning.category is SmallSampleWarning]
    assert [note.body for note in notes] == [f"Task {number} needs n_boot" for number in range(11)]
    assert (notes[0].code, notes[0].options) == ("own", (Option("n_boot"),))


def test_a_configured_number_of_workers_is_used():
    with joblib.parallel_config("threading", n_jobs=2):
        assert threading.get_ident() not in run(lambda _: threading.get_ident(), n_jobs=None)


def test_the_thread_limit_holds_until_the_last_user_leaves():
    """Threads need not leave in the reverse of the order in which they came."""
    with one_thread():
        pass  # loads every BLAS
    with threadpool_limits(2, "blas"):
        before, first, second = blas_threads(), one_thread(), one_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert blas_threads() == {1}
        second.__exit__(None, None, None)
        assert blas_threads() == before


def test_a_bar_leaves_tqdm_as_it_was(capsys):
    def state():
        return tqdm.monitor_interval, tqdm.monitor, vars(tqdm).get("_lock"), threading.active_count()

    before = state()
    run(abs, n_jobs=1, progress=True)
    assert "0/11" in capsys.readouterr().err and state() == before


def test_a_bar_waits_unless_it_is_asked_for(capsys, monkeypatch):
    with progress_bar(10, unit="rows", progress=None) as advance:
        advance(4)
        assert capsys.readouterr().err == ""
        monkeypatch.setattr("time.monotonic", lambda: float("inf"))
        advance(1)
        assert "5/10" in capsys.readouterr().err


class BrokenPipe(io.StringIO):
    def write(self, text):
        raise BrokenPipeError


def closed():
    stream = io.StringIO()
    stream.close()
    return stream


@pytest.mark.parametrize("stream", [None, closed(), BrokenPipe()], ids=["none", "closed", "broken"])
def test_a_process_with_no_console(monkeypatch, stream):
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(sys, "stdout", stream)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert run(abs, n_jobs=1, progress=True) == list(range(11))


@pytest.mark.parametrize("stream", [None, closed()], ids=["none", "closed"])
def test_workers_with_no_console_are_threads(monkeypatch, stream):
    monkeypatch.setattr(sys, "stdout", stream)
    assert set(run(lambda _: os.getpid())) == {os.getpid()}
