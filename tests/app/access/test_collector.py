import gc
import weakref

from indexledger.access.collector import collector_paused


class Cycle:
    def __init__(self):
        self.itself, self.parts = self, [[] for _ in range(100_000)]


def test_a_program_that_goes_on_working_gets_back_what_earlier_work_left():
    gc.unfreeze()
    left = []
    for _ in range(20):
        with collector_paused():
            left.append(weakref.ref(Cycle()))
    assert sum(one() is not None for one in left) <= 4
    assert gc.isenabled()
