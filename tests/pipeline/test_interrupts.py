import signal

import numba
import numpy as np
import pytest

from hmmlab.pipeline.execution.tasks import store_once
from hmmlab.pipeline.storage.workspace import Workspace


@numba.njit
def slow(steps):
    value = 0.0
    for step in range(steps):
        value = np.sin(value + step)
    return np.empty(int(value > 2)), np.empty(1)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer's signal")
def test_ctrl_c_during_a_kernel_interrupts_and_does_not_fail_the_stage(tmp_path):
    def interrupted():
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.01)
        slow(10**7)

    slow(1)
    handler = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            store_once(Workspace(tmp_path).store, "0" * 32, "", interrupted)
    finally:
        signal.signal(signal.SIGVTALRM, handler)


def test_any_other_system_error_fails_the_stage(tmp_path):
    def broken():
        raise SystemError("broken") from ValueError()

    assert store_once(Workspace(tmp_path).store, "0" * 32, "", broken).status == "failed"
