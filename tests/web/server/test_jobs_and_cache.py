import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pwlars.progress import Cancelled
from pwlars.web.server import jobs as module
from pwlars.web.server.cache import Cache
from pwlars.web.server.jobs import BACKGROUND, Busy, Jobs, Watcher


@pytest.fixture
def jobs():
    jobs = Jobs()
    yield jobs
    jobs.close()


def endless(job):
    for _ in range(3000):
        job.progress(0.5)
        time.sleep(0.01)


def test_shared_job_stops_when_its_last_watcher_moves_on(jobs):
    first, second = Watcher("a", "1", "fit"), Watcher("b", "1", "fit")
    job = jobs.watch(first, "key", BACKGROUND, endless)
    assert jobs.watch(second, "key", BACKGROUND, endless) is job
    jobs.leave(first)
    assert not job.news.wait(0.1)
    jobs.watch(second, "other key", BACKGROUND, endless)
    assert job.news.wait(10)
    assert isinstance(job.error, Cancelled)


def test_job_of_a_closed_page_stops(jobs, monkeypatch):
    monkeypatch.setattr(module, "FORGOTTEN_SECONDS", 0.05)
    job = jobs.watch(Watcher("a", "1", "fit"), "key", BACKGROUND, endless)
    assert job.news.wait(10)
    assert isinstance(job.error, Cancelled)


def test_one_browser_takes_neither_every_worker_nor_the_whole_queue(jobs):
    allowed = BACKGROUND.per_browser + module.MAX_WAITING_PER_BROWSER
    own = [jobs.watch(Watcher("a", str(i), "fit"), i, BACKGROUND, endless) for i in range(allowed)]
    assert sum(job.started for job in own) == BACKGROUND.per_browser
    with pytest.raises(Busy, match="This browser"):
        jobs.watch(Watcher("a", "more", "fit"), "more", BACKGROUND, endless)
    other = jobs.watch(Watcher("b", "1", "fit"), "b", BACKGROUND, lambda job: 7)
    assert other.news.wait(10)
    assert other.result == 7


def test_full_queue_refuses_with_a_reason(site, monkeypatch):
    monkeypatch.setattr(module, "MAX_WAITING", 0)
    response = site.post("task/frame", link="")
    assert response.status_code == 503
    assert "too much work waiting" in response.json["error"]


def test_cache_drops_the_least_recent_with_what_depends_on_it():
    cache = Cache(2_000_000)
    for name in "ab":
        cache.put((name,), np.zeros(100_000))
        cache.put((name, "result"), name)
    assert cache.peek(("a", "result")) == "a"
    cache.put(("c",), np.zeros(100_000))
    assert cache.bytes <= 2_000_000
    assert (cache.peek(("a", "result")), cache.peek(("b", "result"))) == ("a", None)
    for name in "abc":
        cache.drop((name,))
    assert cache.bytes == 0


def test_cache_computes_once_for_simultaneous_askers():
    cache, calls = Cache(10**6), []

    def compute():
        calls.append(threading.get_ident())
        time.sleep(0.1)
        return 5

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: cache.get(("key",), compute), range(4))) == [5] * 4
    assert len(calls) == 1


def test_long_work_gives_way_but_is_never_starved(jobs, monkeypatch):
    monkeypatch.setattr(module, "LONGEST_PAUSE_SECONDS", 30)
    jobs.right_of_way.claim("request")
    job = jobs.watch(Watcher("a", "1", "fit"), "key", BACKGROUND, lambda job: 7)
    assert not job.news.wait(0.1)
    monkeypatch.setattr(module, "LONGEST_PAUSE_SECONDS", 0.05)
    assert jobs.watch(Watcher("b", "1", "fit"), "other", BACKGROUND, lambda job: 7).news.wait(10)
    jobs.right_of_way.release("request")
    assert job.news.wait(10)
