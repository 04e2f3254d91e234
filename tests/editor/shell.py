"""Runs a copied command."""

import contextlib
import os
import subprocess
import tempfile

from fastpie._cli import main
from fastpie.io import read_image


def run_in_a_shell(command):
    """From another folder. A real shell splits the words; the calls run here, which is quicker."""
    script = rf"""fastpie() {{ printf '%s\0' "$@"; printf '\0'; }}; {command}"""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        calls = os.fsdecode(subprocess.check_output(["sh", "-c", script])).split("\0\0")[:-1]
        assert calls and [main(call.split("\0")) for call in calls] == [0] * len(calls)
        assert os.listdir() == []


def repeated_by_the_command(user, name="out.png"):
    command = user.copy_command()
    os.remove(name)
    run_in_a_shell(command)
    return read_image(name)
