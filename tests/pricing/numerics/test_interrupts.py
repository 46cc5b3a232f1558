"""Ctrl-C in a notebook, wherever it lands."""

import subprocess
import sys

from tests.support import ROOT

SCRIPT = """
import random, signal, time
from app.pricers import PRICERS
from app.warming import warm_up

warm_up(long=True)
signal.signal(signal.SIGALRM, signal.default_int_handler)
dice = random.Random(0)
for pricer in PRICERS.values():
    for example in pricer.examples.values():
        arguments = pricer.read(example["value"])[0].arguments()
        if arguments.get("method") != "pde":
            pricer.function(**arguments)  # An import must not be cut short.
        until = time.monotonic() + 0.15
        while time.monotonic() < until:
            try:
                signal.setitimer(signal.ITIMER_REAL, dice.uniform(1e-5, 5e-3))
                while time.monotonic() < until + 1:  # Python drops one that lands in __del__.
                    pricer.function(**arguments)
            except BaseException as error:
                print(type(error).__name__)
"""


def test_every_pricer_raises_keyboard_interrupt_and_the_interpreter_lives():
    said = subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=ROOT, text=True).split()
    assert set(said) == {"KeyboardInterrupt"}
