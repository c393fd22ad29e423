import threading

from distopt_ros.core.jobs import Job
from distopt_ros.laws.cost_tables import TABLE_SECONDS
from distopt_ros.motion.planners import ROUTE_SECONDS
from distopt_ros.ros.agent.scheduling import Worker
from distopt_ros.senses.localisation import CHECK_SECONDS


def test_a_long_table_delays_no_other_job_and_those_of_a_kind_keep_their_order():
    worker, table_may_end, done = Worker(), threading.Event(), threading.Semaphore(0)
    order = []

    def note(name):
        return lambda: (order.append(name), done.release())

    worker.submit(Job(table_may_end.wait, TABLE_SECONDS))
    worker.submit(Job(note("next table"), TABLE_SECONDS))
    for name, seconds in (("route", ROUTE_SECONDS), ("check", CHECK_SECONDS), ("values", 0.0)):
        worker.submit(Job(note(name), seconds))
        assert done.acquire(timeout=30)
    table_may_end.set()
    assert done.acquire(timeout=30) and order == ["route", "check", "values", "next table"]
