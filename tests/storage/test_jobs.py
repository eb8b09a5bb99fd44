from datetime import timedelta

import pytest

from vitalcase.storage import jobs


@pytest.fixture
def job(store):
    with store.write() as connection:
        return jobs.add(connection, "learn", "stress", "someone")


def test_a_job_is_given_to_one_runner_at_a_time(store, job):
    assert jobs.claim_next(store, ["assess"]) is None
    assert jobs.claim_next(store, ["learn"]).job.id == job.id
    assert jobs.claim_next(store, ["learn"]) is None


def test_once_a_lease_runs_out_only_the_next_runner_can_finish(store, job, monkeypatch):
    monkeypatch.setattr(jobs, "LEASE", timedelta(seconds=-1))
    first, second = (jobs.claim_next(store, ["learn"]) for _ in range(2))
    assert second.attempt == 2
    with pytest.raises(jobs.ClaimLost), store.write() as connection:
        jobs.finish(connection, first)
    with store.write() as connection:
        jobs.finish(connection, second)
        assert jobs.get(connection, job.id).state == "done"
    assert jobs.claim_next(store, ["learn"]) is None


def test_a_renewed_lease_holds(store, job, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(jobs, "LEASE", timedelta(seconds=-1))
        claim = jobs.claim_next(store, ["learn"])
    jobs.renew(store, [claim])
    assert jobs.claim_next(store, ["learn"]) is None


def test_a_job_given_back_is_free_at_once_and_has_lost_no_attempt(store, job):
    jobs.release(store, jobs.claim_next(store, ["learn"]))
    assert jobs.claim_next(store, ["learn"]).attempt == 1
