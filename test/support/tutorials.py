"""Follows a page of the manual as its reader would, in a folder that stands in for a clone.

- Each line of an `sh` block is a command, and a `text` block after it is what the last one prints.
  There, a number stands for any number, and `…` for any text.
- A block after "Save this as `NAME`" is that file.
- Any other `yaml` block replaces those sections, or those robots, of the team file.
"""

import re
import shlex
import sys
from collections import deque
from pathlib import Path

import pytest
import yaml

from support.ros import Process, wait_for

ROOT = Path(__file__).resolve().parents[2]

_BLOCK = re.compile(r"(?ms)^```(\w+)\n(.*?)^```")
_SAVE = re.compile(r"Save this as `(.*?)`")
_NUMBER = r"[-+]? ?\d[\d.,]*(?:e[-+]?\d+)?"
_NOT_YET = re.compile("was found on|No answer from|not heard from|does not answer|is undecided")
_PATIENT = {
    "safety": {"neighbour_timeout": 3, "loss_timeout": 30, "growth_threshold": 10, "max_stray": 10},
    "defaults": {
        "driver": {"odom_timeout": 2, "command_timeout": 2, "max_jump": 2, "max_heading_jump": 20}
    },
}


def _steps(page):
    """The page's commands, each with its output, and its files, each with its text."""
    steps, end = [], 0
    for block in _BLOCK.finditer(page):
        (language, body), save = block.groups(), _SAVE.search(page, end, block.start())
        end = block.end()
        if save:
            steps.append(["save", save[1], body])
        elif language == "sh":
            steps += [["run", line, ""] for line in body.replace("\\\n", "").splitlines()]
        elif language == "text":
            steps[-1][2] += body
        else:
            assert language == "yaml", body
            steps.append(["set", "", body])
    return steps


def _pattern(line):
    def literal(text):
        return r"\s*".join(map(re.escape, text.split()))

    parts = (map(literal, re.split(rf"(?<!\w){_NUMBER}", part)) for part in line.split("…"))
    return ".*".join(rf"\s*{_NUMBER}\s*".join(part) for part in parts)


def _numbers(text):
    return [float(each.replace(" ", "")) for each in re.findall(r"(?:- ?)?\d+\.\d+", text)]


def _merged(old, new):
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key), value) for key, value in new.items()}
    return new


class Command(Process):
    """A line of a page, in a shell. ``shown`` is what the page says that it prints."""

    def __init__(self, line, shown, reader):
        self.line, self.shown = line, shown
        stem = reader.ros.folder / f"process-{len(reader.ros.processes)}"
        script = f"cd {shlex.quote(str(reader.folder))} && exec {line}"
        super().__init__(["sh", "-c", script], reader.environment, stem)
        reader.ros.processes.append(self)

    @property
    def missing(self):
        """The page's lines that it has not printed."""
        printed = self.stdout + self.stderr
        return [line for line in self.shown.splitlines() if not re.search(_pattern(line), printed)]

    def wait_until_shown(self):
        def explain():
            return f"`{self.line}` lacks {self.missing}:\n{self.stdout}{self.stderr}"

        wait_for(lambda: not (self.running and self.missing), explain)
        assert not self.missing, explain()
        return self

    def has_the_numbers_shown(self):
        """For output that does not depend on timing."""
        for line in self.shown.replace("…", "").split("\n"):
            printed = re.search(_pattern(line), self.stdout)[0]
            assert _numbers(printed) == pytest.approx(_numbers(line), rel=0.02), printed


class Reader:
    """Takes the page's commands in order, and makes the edits that come before each."""

    def __init__(self, page, ros, since="# "):
        self.ros, self.folder = ros, ros.folder / "clone"
        text = (ROOT / page).read_text(encoding="utf-8")
        self._steps = deque(_steps(text[text.index(since) :]))
        self.folder.mkdir()
        for name in "docs", "scripts":
            (self.folder / name).symlink_to(ROOT / name)
        programs = ros.folder / "bin"  # So that both are the ones under test, however it is set up.
        programs.mkdir()
        for name, words in ("python", ""), ("ddc", "-m ddc_consensus"):
            (programs / name).write_text(f'#!/bin/sh\nexec "{sys.executable}" {words} "$@"\n')
            (programs / name).chmod(0o755)
        self.environment = ros.environment | {"PATH": f"{programs}:{ros.environment['PATH']}"}

    @property
    def finished(self):
        return not self._steps

    @property
    def _team_file(self):
        (path,) = self.folder.glob("*.yaml")
        return path

    @property
    def team(self):
        return yaml.safe_load(self._team_file.read_text(encoding="utf-8"))

    def _write(self, team):
        self._team_file.write_text(yaml.safe_dump(team, sort_keys=False), encoding="utf-8")

    def be_patient(self):
        """Let the team take no stall of a busy test machine for a fault."""
        self._write(_merged(self.team, _PATIENT))

    def take(self, beginning):
        """The next command, which must begin like this, and what it prints."""
        while (step := self._steps.popleft())[0] != "run":
            action, name, body = step
            if action == "save":
                (self.folder / name).write_text(body, encoding="utf-8")
            else:
                new, team = yaml.safe_load(body), self.team
                self._write(team | new | {"robots": team["robots"] | new.get("robots", {})})
        assert step[1].startswith(beginning), step
        return step[1:]

    def start(self, beginning):
        return Command(*self.take(beginning), self)

    def run(self, beginning, status=0, seconds=180):
        return self.start(beginning).end(status, seconds).wait_until_shown()

    def ask(self, beginning):
        """Run a command that looks for robots, again if a busy machine answers too late."""
        line, shown = self.take(beginning)

        def answered():
            command = Command(line, shown, self)
            wait_for(lambda: not command.running, f"the end of `{line}`")
            return None if _NOT_YET.search(command.stdout + command.stderr) else command

        return wait_for(answered, f"an answer to `{line}`").end().wait_until_shown()
