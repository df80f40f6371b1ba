"""Ways to save time in a long run of compiles and fits."""

import ctypes
import gc

import pytensor
import pytest
from llvmlite.binding import ExecutionEngine

from bayes_resight.inference import internals, nuts, runs
from bayes_resight.inference.model import Model


def shorten_fits(patch):
    """For examples that need only run. `patch` is a `pytest.MonkeyPatch`."""
    patch.setitem(Model.fit.__kwdefaults__, "draws", 200)
    patch.setattr(nuts, "_TUNING_STEPS", 100)  # Tuning is most of a fit of so few draws.
    skip_longer_runs(patch)


def skip_longer_runs(patch):
    patch.setattr(runs, "longer_runs", lambda *arguments, **options: [])


def remove_overheads():
    """None of this changes a result. A command that runs in its own process has none of it."""
    # As the command does. By default Python keeps scanning the objects that PyMC and Numba hold.
    gc.set_threshold(200_000, 50, 50)
    pytensor.config.traceback__limit = 0  # Each variable would note the calls that made it.
    nuts._WORTH_A_THREAD *= 3  # Each core has a worker already. The slowest models keep threads.
    _index_compiled_functions()
    _keep_the_samplers_threads()
    _give_each_test_a_roomy_stack()


def _index_compiled_functions():
    """llvmlite seeks each function that Numba compiles among all the earlier ones, one by one."""
    add, search, by_address = ExecutionEngine.add_module, ExecutionEngine._find_module_ptr, {}

    def address(pointer):
        return ctypes.cast(pointer, ctypes.c_void_p).value

    def add_to_index(engine, module):
        by_address[address(module._ptr)] = module
        add(engine, module)

    def look_up(engine, pointer):
        return by_address.get(address(pointer)) or search(engine, pointer)

    ExecutionEngine.add_module, ExecutionEngine._find_module_ptr = add_to_index, look_up


def _keep_the_samplers_threads():
    """Python sets up a thread's state anew for each of nutpie's calls, unless something holds it.

    Held, it is never freed: a few kilobytes for each fit.
    """
    target = internals.nutpie_target

    def holding_threads(density, size, starting_point):
        def start(seed):  # Each chain calls it, in its own thread.
            ctypes.pythonapi.PyGILState_Ensure()
            return starting_point(seed)

        return target(density, size, start)

    internals.nutpie_target = holding_threads


def _give_each_test_a_roomy_stack():
    """Python maps and unmaps memory whenever calls cross the edge of a small block of its stack.

    A very large frame gets a block twice its size, and the calls below it fit in the rest.
    """
    run = pytest.Function.runtest

    def run_in_large_frame(test):
        run(test)

    run_in_large_frame.__code__ = run_in_large_frame.__code__.replace(co_stacksize=2**17)
    pytest.Function.runtest = run_in_large_frame
