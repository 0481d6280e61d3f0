"""Stands in for a container network: loopback alone, with an address for each service's name."""

import os
import signal
import subprocess
from pathlib import Path

import pytest

from tests.rigs.process import COMMAND

ROOT = Path(__file__).resolve().parents[2]
_PROGRAMS = {"pillar-sim": COMMAND, "python": COMMAND[:1]}
_HOLD = "for f in hosts nsswitch.conf; do mount --bind $f /etc/$f || exit; done; echo up; exec cat"


class Network:
    """It has namespaces of its own, so fixed ports are free and no name server is asked."""

    def __init__(self, folder):
        if subprocess.run("unshare -rnmpf true", shell=True, capture_output=True).returncode:
            pytest.skip("needs Linux namespaces")
        self._folder, self._processes = folder, []
        self.name()
        (folder / "nsswitch.conf").write_text("hosts: files\n")
        command = [ROOT / "tests" / "loopback-only", "unshare", "-m", "sh", "-c", _HOLD]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._holder = subprocess.Popen(command, cwd=folder, **pipes)
        assert self._holder.stdout.readline() == b"up\n"

    def name(self, **addresses):
        lines = (f"{address} {name}\n" for name, address in addresses.items())
        (self._folder / "hosts").write_text("127.0.0.1 localhost\n" + "".join(lines))

    def start(self, command, environment):
        """As in a container, the command is process 1."""
        log = self._folder / f"{len(self._processes)}.log"
        command = self._inside(["unshare", "-pf", "--kill-child"], command)
        with log.open("w") as file:
            process = subprocess.Popen(
                command, env=os.environ | environment, stdout=file, stderr=file
            )
        process.log = log.read_text
        self._processes.append(process)
        return process

    def stop(self, process):
        """Its status after a SIGTERM."""
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
        os.kill(int(children.read_text()), signal.SIGTERM)
        return process.wait(20)

    def run(self, command, environment):
        options = {"capture_output": True, "text": True, "timeout": 60}
        return subprocess.run(self._inside([], command), env=os.environ | environment, **options)

    def close(self):
        for process in self._processes:
            process.kill()
            process.wait()
        self._holder.communicate()
        assert [each.log() for each in self._processes if "Traceback" in each.log()] == []

    def _inside(self, wrapper, command):
        enter = [
            "nsenter",
            f"--target={self._holder.pid}",
            "-U",
            "-n",
            "-m",
            "--preserve-credentials",
        ]
        return [*enter, f"--wd={self._folder}", *wrapper, *_PROGRAMS[command[0]], *command[1:]]
