"""The tutorials on logs, with every command as it is printed."""

import subprocess
import sys

import pytest

from support.tutorials import ROOT, Reader

pytestmark = pytest.mark.slow


def test_the_sample_log_is_what_the_simulated_cart_records():
    cart = ROOT / "docs/tutorials/cart.py"
    made = subprocess.run([sys.executable, cart], capture_output=True, text=True, check=True)
    assert made.stdout == cart.with_suffix(".csv").read_text(encoding="utf-8")


def test_a_gain_from_a_log(ros):
    reader = Reader("docs/tutorials/gain-from-a-log.md", ros)
    reader.run("ddc design", status=2)
    reader.run("ddc design").has_the_numbers_shown()
    reader.run("ddc design").has_the_numbers_shown()
    assert (reader.folder / "runs/cart/fit.png").exists()
    assert reader.finished


def test_the_gain_in_your_own_code(ros):
    reader = Reader("docs/tutorials/your-own-code.md", ros)
    reader.run("cp")
    reader.run("ddc design")
    reader.run("python").has_the_numbers_shown()
    assert (reader.folder / "follow.png").exists()
    assert reader.finished
