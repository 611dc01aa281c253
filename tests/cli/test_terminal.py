import os
import time
from contextlib import redirect_stdout

from stawdn.cli import main
from stawdn.cli.terminal import Terminal


def test_a_note_or_a_warning_is_shown_once(capsys):
    with Terminal() as terminal:
        for _ in range(2):
            terminal.note("a")
            terminal.warn("b")
    assert capsys.readouterr().out == "a\nWarning: b\n"


def test_a_log_gets_a_line_of_progress_every_ten_seconds(capsys, monkeypatch):
    now = 0
    monkeypatch.setattr(time, "monotonic", lambda: now)
    with Terminal() as terminal:
        terminal.advance(2000, 0)
        for now in (5, 11, 12, 300):
            terminal.advance(0, 400)
            terminal.running("town", None if now < 9 else 1234.4, now, 30 if now > 99 else None)
    assert capsys.readouterr().err.splitlines() == [
        "town: no feasible design yet after 5 s",
        "800 of 2,000 runs done",
        "1,600 of 2,000 runs done",
        "town: best so far 1,234 after 5 min, about 30 s left",
    ]


def test_a_terminal_gets_a_bar_instead(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with Terminal() as terminal:
        terminal.advance(7, 3)
        terminal.bounding("town", 1234.9, 12.2, 30)
    shown = capsys.readouterr().err
    assert "3/7" in shown
    assert "12/30" in shown
    assert "town: no design below 1,234" in shown


def test_a_reader_that_leaves_early_costs_no_file(here):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe, redirect_stdout(pipe):
        assert main(["hydra.run.dir=out", "iterations=20", "pc=1e6", "workers=1"]) == 0
    assert (here / "out/report.html").exists()
