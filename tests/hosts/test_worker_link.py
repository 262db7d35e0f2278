"""The office's link to its worker, against workers that misbehave."""

import sys

import pytest

from msb_udfs.hosts.libreoffice import extension
from msb_udfs.hosts.libreoffice.oxt.pythonpath import msb_link
from tests.hosts.cases import PLAIN, in_python

WORKER = """
import json, os, sys, time
for line in sys.stdin:
    name, arguments = json.loads(line)
    if name == "crash":
        sys.exit("out of luck")
    if name == "hang":
        time.sleep(600)
    if name == "babble":
        print("hello")
    print(json.dumps({"value": [*arguments, os.environ.get("PYTHONHOME")]}), flush=True)
    if name == "leave":
        break
"""


@pytest.fixture
def connect():
    links = []

    def link_to(command=(sys.executable, "-Sc", WORKER), timeout=60):
        links.append(msb_link.Link(list(command), timeout))
        return links[-1]

    yield link_to
    for link in links:
        link.close()


def test_the_offices_python_settings_do_not_reach_the_worker(connect, monkeypatch):
    monkeypatch.setenv("PYTHONHOME", "/office/python")
    assert connect().call("echo", ["é"]) == {"value": ["é", None]}


def test_a_worker_that_died_between_calls_costs_no_cell(connect):
    link = connect()
    assert [link.call("leave", [number])["value"][0] for number in range(4)] == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("fault", "reason"), [("crash", "out of luck"), ("hang", "no answer"), ("babble", "Python stopped")]
)
def test_a_fault_fails_its_own_call_and_the_next_gets_its_own_answer(connect, fault, reason):
    link = connect(timeout=3)
    assert reason in link.call(fault, [1])["error"]
    assert link.call("echo", [2])["value"][0] == 2


def test_a_worker_that_does_not_even_read_cannot_block_a_large_request(connect):
    link = connect([sys.executable, "-Sc", "import time; time.sleep(600)"], timeout=0.2)
    assert "no answer" in link.call("echo", ["x" * 1_000_000])["error"]


def test_repeated_failures_pause_the_link_and_it_resumes(connect, monkeypatch):
    link = connect()
    for _ in range(msb_link.FAILURES_BEFORE_PAUSE):
        link.call("crash", [])
    assert "out of luck" in link.call("echo", [1])["error"]
    later = msb_link.time.monotonic() + msb_link.PAUSE_SECONDS + 1
    monkeypatch.setattr(msb_link.time, "monotonic", lambda: later)
    assert link.call("echo", [1])["value"][0] == 1


def test_a_python_that_is_gone_is_named(connect, tmp_path):
    assert f"cannot start {tmp_path}" in connect([str(tmp_path / "python")]).call("echo", [])["error"]


def test_the_real_worker_outlives_bad_calls(connect):
    link = connect(extension.WORKER_COMMAND)
    assert "msb install" in link.call("MSB_GONE", [])["error"]
    assert "schedule" in link.call("MSB_PRICE", ["UOC", 100, 100, 0.03, 0.2])["error"]
    price = link.call("MSB_PRICE", PLAIN["MSB_PRICE"])["value"]
    assert [[price]] == in_python("MSB_PRICE", PLAIN["MSB_PRICE"])
