import math
import os
import pickle
import subprocess
import sys
import threading

import psutil
import pytest

from hses.processes import child_process


def listing(code):
    """A child whose replies are the items of an expression."""
    return child_process("builtins:eval", pickle.dumps(code), str)


def test_replies_come_in_order_whatever_the_child_prints_or_reads():
    with listing("[0, print('noise') or 1, __import__('sys').stdin.read()]") as child:
        assert [child.reply(math.inf) for _ in range(3)] == [0, 1, ""]


def test_a_crash_names_its_cause():
    with listing("1 / 0") as child:
        assert "ended with code 1: ZeroDivisionError" in child.reply(math.inf)


@pytest.mark.parametrize("on_path", [[], [""]])
def test_the_working_folder_hides_no_standard_module(tmp_path, monkeypatch, on_path):
    (tmp_path / "random.py").write_text("raise SystemExit('the wrong random')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", on_path + sys.path)
    with listing("[__import__('random').Random.__name__]") as child:
        assert child.reply(math.inf) == "Random"


def test_a_module_that_the_parent_finds_is_found(tmp_path, monkeypatch):
    (tmp_path / "my_method.py").write_text("SIZE = 3")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", ["", *sys.path])
    with listing("[__import__('my_method').SIZE]") as child:
        assert child.reply(math.inf) == 3


def test_a_child_ends_when_its_parent_is_killed():
    parent = """
import pickle, time
from hses.processes import child_process
work = "(f() for f in [__import__('os').getpid, __import__('threading').Event().wait])"
with child_process("builtins:eval", pickle.dumps(work), str) as child:
    print(child.reply(float("inf")), flush=True)
    time.sleep(600)
"""
    with subprocess.Popen([sys.executable, "-c", parent], stdout=subprocess.PIPE) as process:
        child = psutil.Process(int(process.stdout.readline()))
        process.kill()

    def ended():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert any(ended() or threading.Event().wait(0.02) for _ in range(3000))


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_ctrl_c_at_the_terminal_cannot_reach_a_child():
    with listing("[__import__('os').getpgrp()]") as child:
        assert child.reply(math.inf) != os.getpgrp()


def test_windows_is_asked_for_a_process_group(monkeypatch):
    def refuse(*arguments, creationflags, **settings):
        raise OSError(f"flags {creationflags}")

    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 512, raising=False)
    monkeypatch.setattr(subprocess, "Popen", refuse)
    with pytest.raises(RuntimeError, match="could not start: flags 512"), listing("[]"):
        pass
