"""The service as a process."""

import json
import os
import signal
import socket
import sys
import time
from pathlib import Path

import msgpack
import pytest
import zmq
from support.frames import state
from support.running import (
    PATIENCE,
    Dealer,
    UdpRig,
    answers,
    foilctl,
    free_port,
    frozen,
    process,
    serving,
    stop,
    until,
)

import foillink
from foilctl import Controller, load
from foilctl.cli import main
from foilctl.service import machine, serve, signals

BACKLOG = [*map(state, range(1, 101)), b"\xc1", *map(state, range(101, 201))]


def pile_up(service, plant):
    plant.ask(state(0))
    with frozen(service):
        for frame in BACKLOG:
            plant.send(frame)
        time.sleep(0.2)  # for ZeroMQ's thread to pass them on


def counting(service):
    """A function that gives the service's counts from now on."""
    before = foillink.status(service.endpoint, PATIENCE)
    return lambda: foillink.status(service.endpoint, PATIENCE).since(before).counters


def streamed_slots(endpoint):
    """The periods after one state for which commands come."""
    with Dealer(endpoint) as plant:
        times = [plant.ask(state(0))["t"], plant.receive()["t"]]
        while plant.socket.poll(300):
            times.append(plant.receive()["t"])
    return [round(100 * t, 6) for t in times]


def test_after_a_freeze_real_time_answers_the_newest_state(real_time):
    counts = counting(real_time)
    with Dealer(real_time.endpoint) as plant:
        pile_up(real_time, plant)
        until(lambda: plant.receive().get("seq") == 200)
    counters = counts()
    assert counters["answered"] + counters["skipped"] == 201
    assert counters["answered"] < 40
    assert counters["refused"] == 1


def test_after_a_freeze_lockstep_answers_all_in_order(lockstep):
    with Dealer(lockstep.endpoint) as plant:
        pile_up(lockstep, plant)
        assert [plant.receive().get("seq") for _ in BACKLOG] == [*range(1, 101), None, *range(101, 201)]


def test_a_plant_that_restarts_under_the_same_routing_id_gets_a_new_flight(lockstep):
    counts = counting(lockstep)
    with Dealer(lockstep.endpoint, b"rig") as hung:
        first = hung.ask(state(0))
        hung.ask(state(1))
        with Dealer(lockstep.endpoint, b"rig") as restarted:
            assert restarted.ask(state(0)) == first
    assert counts()["flights"] == 2


def test_whole_floats_may_come_as_integers_or_in_32_bits_but_not_as_text_or_truth(lockstep):
    with Dealer(lockstep.endpoint) as plant:
        wanted = plant.ask(state(0, [0.0, 0.0, 1.0, 0.0]))
        assert plant.ask(state(0, [0, 0, 1, 0], t=0)) == wanted
        short = msgpack.packb(msgpack.unpackb(state(0, [0.0, 0.0, 1.0, 0.0])), use_single_float=True)
        assert plant.ask(short) == wanted
        for value in (True, "1"):
            assert plant.ask(state(0, [0, 0, value, 0]))["reason"].startswith("y[2] must be a finite number")


def test_a_silence_is_filled_with_the_plan_no_further_than_its_end(real_time):
    slots = streamed_slots(real_time.endpoint)
    assert slots == sorted(set(slots) & set(range(101)))


def test_frames_that_are_too_large_or_in_parts_do_not_stop_the_service(lockstep):
    with Dealer(lockstep.endpoint) as plant, Dealer(lockstep.endpoint) as clumsy:
        clumsy.socket.send_multipart([b"", state(0)])
        assert "must be one frame" in clumsy.receive()["reason"]
        clumsy.send(bytes(5_000_000))
        assert plant.ask(state(0, pad=bytes(65_000)))["type"] == "command"


def test_a_second_controller_cannot_take_an_ipc_or_a_tcp_endpoint(lockstep, real_time):
    for endpoint in (lockstep.endpoint, real_time.endpoint):
        with foilctl("serve", "solar-boat", "--bind", endpoint) as second:
            assert "is in use, perhaps by another controller" in second.communicate(timeout=PATIENCE)[1]
        assert second.returncode == 2
        assert answers(endpoint, timeout=PATIENCE)


def test_a_signal_does_not_wait_for_the_compiler(folder, endpoint, tmp_path):
    with foilctl("serve", "solar-boat", "--bind", endpoint, env={"NUMBA_CACHE_DIR": tmp_path}) as service:
        until((folder / "link").exists)
        assert not answers(endpoint)
        assert "flying" not in stop(service)
    assert not list(folder.iterdir())


def test_a_busy_service_flies_without_what_the_system_refuses_and_ctrl_c_leaves_no_file(
    folder, endpoint, capsys
):
    with serving(endpoint, "--busy-poll", "--cpu", "9999", "--telemetry", f"{endpoint}-out") as service:
        with Dealer(endpoint) as plant:
            assert plant.ask(state(0))["t"] < plant.receive()["t"]
        assert main(["status", "--connect", endpoint]) == 1
        log = stop(service, signal.SIGINT)
    assert "PROBLEM: cannot run on CPU 9999" in capsys.readouterr().out
    assert "flying without" in log
    assert "stopped after 1 answers" in log
    assert not list(folder.iterdir())


@pytest.mark.parametrize(("share", "warned"), [("950000", True), ("-1", False)])
def test_busy_polling_at_a_priority_warns_of_linuxs_throttling(tmp_path, monkeypatch, share, warned):
    (tmp_path / "share").write_text(share)
    monkeypatch.setattr(machine, "REAL_TIME_SHARE", tmp_path / "share")
    monkeypatch.setattr(machine, "_raise_priority", lambda _: None)
    problems = [
        found.text for found in machine.tune(machine.Tuning(priority=50, busy_poll=True)) if not found.granted
    ]
    assert ("sched_rt_runtime_us" in str(problems)) == warned


WITHOUT_UNIX = """
import os, signal, socket, sys
sys.modules["fcntl"] = sys.modules["resource"] = None
del os.sched_yield, os.nice, os.O_NOFOLLOW, signal.SIGHUP, socket.AF_UNIX, socket.MSG_DONTWAIT
from foilctl import Controller, load
from foilctl.cli import main
sys.exit(main())
"""


@pytest.mark.slow
def test_without_the_calls_that_windows_lacks_the_loop_flies_and_the_rest_says_so_in_one_line(folder):
    endpoint, port = f"tcp://127.0.0.1:{free_port()}", free_port(socket.SOCK_DGRAM)
    program, words = (sys.executable, "-c", WITHOUT_UNIX), ("serve", "solar-boat", "--bind", endpoint)
    with (
        process(*program, *words, "--lockstep", "--busy-poll") as service,
        process(*program, "bridge", "--connect", endpoint, "--listen", port) as bridge,
        UdpRig(port) as rig,
    ):
        assert any("bridging" in line for line in bridge.stderr)
        assert rig.ask(1, 1, 0, 0, 0, float("nan"), 0.1, 0, 0, 0, 0, 0)[:2] == [1, 2]
        stop(service)
    for flags in (("--record", folder), ("--bind", f"ipc://{folder}/link")):
        with process(*program, *words, *flags) as service:
            (line,) = service.communicate(timeout=PATIENCE)[1].splitlines()
        assert (service.returncode, "Linux or macOS" in line) == (2, True)


@pytest.mark.parametrize(
    ("flag", "table"), [("--test-signal", "={}"), ("--test-signal=0.5deg", ".amplitude=0.5deg")]
)
def test_the_test_signal_is_that_of_the_craft_files_table(flag, table, monkeypatch):
    served = []
    monkeypatch.setattr(signals, "stop_on_signals", lambda **_: None)
    monkeypatch.setattr(serve, "serve", lambda prepare, *_: served.append(prepare()))
    assert main(["serve", "solar-boat", flag]) == 0
    wanted = Controller(load("solar-boat", [f"test_signal{table}"]))
    assert served[0].step(0.0, [0] * 4).u.tolist() == wanted.step(0.0, [0] * 4).u.tolist() != [0, 0]


def test_status_shows_counts_and_percentiles_as_text_and_as_json(lockstep, capsys):
    counts = counting(lockstep)
    with Dealer(lockstep.endpoint) as plant:
        for frame in (state(0), state(1), state(1), b""):
            plant.ask(frame)
    added = {name: count for name, count in counts().items() if count}
    assert added == {"flights": 1, "answered": 2, "dropped": 1, "refused": 1}
    assert main(["status", "--connect", lockstep.endpoint, "--json"]) == 0
    health = json.loads(capsys.readouterr().out)
    assert health["timings"]["tick"]["count"] == health["counters"]["answered"]
    assert 0 < health["timings"]["solve"]["max"] < health["timings"]["tick"]["max"]
    assert main(["status", "--connect", lockstep.endpoint]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["answered", f"{health['counters']['answered']:,}"] in rows
    assert ["microseconds", "p50", "p99", "p99.9", "max"] in rows


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs Linux")
def test_pinning_reaches_every_thread(real_time):
    threads = [int(task.name) for task in Path(f"/proc/{real_time.pid}/task").iterdir()]
    assert len(threads) > 1
    assert all(os.sched_getaffinity(thread) == {max(os.sched_getaffinity(0))} for thread in threads)


def test_telemetry_is_one_map_a_tick_with_named_signals(lockstep):
    with Dealer(lockstep.endpoint) as plant, Dealer(f"{lockstep.endpoint}-out", kind=zmq.SUB) as plot:
        plot.socket.subscribe(b"")
        frame, sample = state(0, [0.01, 0.002, 0.03, 0.004], speed=7), {}
        while "speed" not in sample:  # a subscription takes a while, and earlier ticks may still come
            rear, front = plant.ask(frame)["u"]
            sample = plot.receive() if plot.socket.poll(50) else {}
    assert sample["y"] == {"heave": 0.01, "pitch": 0.002, "heave_rate": 0.03, "pitch_rate": 0.004}
    assert sample["u"] == {"rear_flap": rear, "front_flap": front}
    assert (sample["t"], sample["speed"], sample["optimal"]) == (0, 7, 1)
    assert sample["timestamp"] == pytest.approx(time.time(), abs=PATIENCE)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--bind 5555", "is no endpoint"),
        ("--bind ipc://{}/nowhere/link", "No such file or directory"),
        ("--bind ipc://{}/notes", "that file exists, and is no socket"),
        ("--record {}/notes", "exists; record to a new file"),
        ("--record {}/nowhere/flight.mcap", "not a folder that can be written to"),
        ("--record-budget 1GB", "needs --record"),
        ("--record {} --record-budget 5", "such as 500MB"),
        ("--keys {}", "holds no service.key_secret"),
        ("--priority 100", "from 1 to 99"),
        ("--takeover nan", "give seconds above 0"),
        ("--set plan.gama=1", "gamma"),
    ],
)
def test_a_bad_option_is_refused_by_its_cause_and_harms_no_file(folder, endpoint, words, cause):
    (folder / "notes").write_text("mine")
    with foilctl("serve", "solar-boat", "--bind", endpoint, *words.format(folder).split()) as service:
        log = service.communicate(timeout=PATIENCE)[1]
    assert (service.returncode, cause in log, "Traceback" in log) == (2, True, False), log
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"notes": "mine"}
