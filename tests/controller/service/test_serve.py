"""The service as a process, with the stub pilot."""

import json
import os
import signal
import socket
import time

import msgpack
import pytest
import zmq
from support.frames import state
from support.running import (
    PATIENCE,
    STUB,
    Dealer,
    answers,
    free_port,
    frozen,
    process,
    serving,
    stop,
    until,
)
from support.stub_pilot import PLAN_PERIODS

import foillink
from foilctl.cli import main

BACKLOG = [*map(state, range(1, 101)), b"\xc1", *map(state, range(101, 201))]


def pile_up(service, plant):
    plant.ask(state(0))
    with frozen(service):
        for frame in BACKLOG:
            plant.send(frame)
        time.sleep(0.2)  # for ZeroMQ's thread to pass them on


def test_after_a_freeze_real_time_answers_the_newest_state(endpoint):
    with serving(endpoint) as service, Dealer(endpoint) as plant:
        pile_up(service, plant)
        until(lambda: plant.receive().get("seq") == 200)
        counters = foillink.status(endpoint, PATIENCE).counters
    assert counters["answered"] + counters["skipped"] == 201
    assert counters["answered"] < 40
    assert counters["refused"] == 1


def test_after_a_freeze_lockstep_answers_all_in_order(endpoint):
    with serving(endpoint, "--lockstep") as service, Dealer(endpoint) as plant:
        pile_up(service, plant)
        assert [plant.receive().get("seq") for _ in BACKLOG] == [*range(1, 101), None, *range(101, 201)]


def test_a_plant_that_restarts_under_the_same_routing_id_gets_a_new_flight(endpoint):
    with serving(endpoint, "--lockstep"), Dealer(endpoint, b"rig") as hung:
        first = hung.ask(state(0))
        hung.ask(state(1))
        with Dealer(endpoint, b"rig") as restarted:
            assert restarted.ask(state(0)) == first
        assert foillink.status(endpoint, PATIENCE).counters["flights"] == 2


@pytest.mark.parametrize("flags", [[], ["--busy-poll"]])
def test_a_silence_is_filled_with_the_plan_to_its_end(endpoint, flags):
    with serving(endpoint, *flags), Dealer(endpoint) as plant:
        times = [plant.ask(state(0))["t"]]
        while plant.socket.poll(500):
            times.append(plant.receive()["t"])
    assert times == sorted(set(times))
    assert len(times) > 1
    assert {round(100 * t, 6) for t in times} <= set(range(PLAN_PERIODS + 1))


def test_frames_that_are_too_large_or_in_parts_do_not_stop_the_service(endpoint):
    with serving(endpoint, "--lockstep"), Dealer(endpoint) as plant, Dealer(endpoint) as clumsy:
        clumsy.socket.send_multipart([b"", state(0)])
        assert "must be one frame" in clumsy.receive()["reason"]
        clumsy.send(bytes(5_000_000))
        assert plant.ask(state(0, pad=bytes(65_000)))["type"] == "command"


@pytest.mark.parametrize("transport", ["ipc", "tcp"])
def test_a_second_controller_cannot_take_the_endpoint(endpoint, transport):
    endpoint = endpoint if transport == "ipc" else f"tcp://127.0.0.1:{free_port()}"
    with serving(endpoint), process(*STUB, "serve", "stub", "--bind", endpoint) as second:
        assert "is in use, perhaps by another controller" in second.communicate(timeout=PATIENCE)[1]
        assert second.returncode == 2
        assert answers(endpoint, timeout=PATIENCE)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_ends_the_service_well_and_leaves_no_file(folder, endpoint, number):
    with serving(endpoint, "--telemetry", f"{endpoint}-out") as service:
        assert "stopped after 0 answers" in stop(service, number)
    assert not list(folder.iterdir())


def test_a_signal_does_not_wait_for_the_compiler(folder, endpoint):
    with process(*STUB, "serve", "compiles-for-ever", "--bind", endpoint) as service:
        until((folder / "link").exists)
        assert not answers(endpoint, timeout=0.05)
        stop(service)
    assert not list(folder.iterdir())


def test_systemd_hears_ready_then_the_watchdog_then_stopping(folder, endpoint):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(folder / "notify"))
        systemd.settimeout(PATIENCE)
        env = {"NOTIFY_SOCKET": str(folder / "notify"), "WATCHDOG_USEC": "1000000"}
        with serving(endpoint, env=env) as service:
            assert systemd.recv(999).startswith(b"READY=1\nSTATUS=flying stub")
            assert [systemd.recv(999), systemd.recv(999)] == [b"WATCHDOG=1"] * 2
            stop(service)
        assert set(iter(lambda: systemd.recv(999), b"STOPPING=1")) <= {b"WATCHDOG=1"}


def test_status_shows_counts_and_percentiles_as_text_and_as_json(endpoint, capsys):
    with serving(endpoint, "--lockstep"), Dealer(endpoint) as plant:
        for frame in (state(1), state(2), state(2), b""):
            plant.ask(frame)
        assert main(["status", "--connect", endpoint]) == 0
        rows = [line.split() for line in capsys.readouterr().out.splitlines()]
        assert main(["status", "--connect", endpoint, "--json"]) == 0
    assert all(row in rows for row in (["answered", "2"], ["dropped", "1"], ["refused", "1"]))
    assert ["microseconds", "p50", "p99", "p99.9", "max"] in rows
    timings = json.loads(capsys.readouterr().out)["timings"]
    assert timings["tick"]["count"] == 2
    assert 0 < timings["solve"]["max"] < timings["tick"]["max"]


def test_what_the_system_refuses_is_said_plainly_and_the_flight_goes_on(endpoint, capsys):
    with serving(endpoint, "--cpu", "9999") as service:
        assert main(["status", "--connect", endpoint]) == 1
        assert "flying without" in stop(service)
    assert "PROBLEM: cannot run on CPU 9999" in capsys.readouterr().out


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs Linux")
def test_pinning_reaches_every_thread(endpoint):
    cpu = max(os.sched_getaffinity(0))
    with serving(endpoint, "--cpu", cpu) as service:
        threads = os.listdir(f"/proc/{service.pid}/task")  # noqa: PTH208
        assert len(threads) > 1
        assert all(os.sched_getaffinity(int(thread)) == {cpu} for thread in threads)


def test_telemetry_is_one_map_a_tick_with_named_signals(endpoint):
    with (
        serving(endpoint, "--lockstep", "--telemetry", f"{endpoint}-out"),
        Dealer(endpoint) as plant,
        Dealer(f"{endpoint}-out", kind=zmq.SUB) as plot,
    ):
        plot.socket.subscribe(b"")
        until(lambda: plant.ask(state(0, [1, 2, 3, 4], speed=7)) and plot.socket.poll(50))
        (frame,) = plot.socket.recv_multipart()
    sample = msgpack.unpackb(frame)
    assert sample["y"] == {"heave": 1, "pitch": 2, "climb": 3, "turn": 4}
    assert sample["u"] == {"rear": 0.005, "front": 0.005}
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
        ("--telemetry ipc://{}/notes", "that file exists, and is no socket"),
        ("--keys {}", "holds no service.key_secret"),
        ("--priority 100", "from 1 to 99"),
        ("--takeover nan", "give seconds above 0"),
    ],
)
def test_a_bad_option_is_refused_by_its_cause_and_harms_no_file(folder, endpoint, words, cause):
    (folder / "notes").write_text("mine")
    with process(*STUB, "serve", "stub", "--bind", endpoint, *words.format(folder).split()) as service:
        log = service.communicate(timeout=PATIENCE)[1]
    assert (service.returncode, cause in log, "Traceback" in log) == (2, True, False), log
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"notes": "mine"}
