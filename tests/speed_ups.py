"""Ways to save time in a long run of compiles and fits."""

import ctypes
import gc

import numba
import pytensor
import pytest
from llvmlite.binding import ExecutionEngine, parse_bitcode
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.environment import lookup_environment
from pytensor.link.numba.dispatch import basic as numba_dispatch

from bayes_resight.inference import nuts, runs
from bayes_resight.inference.model import Model


def shorten_fits(patch):
    """For examples that need only run. `patch` is a `pytest.MonkeyPatch`."""
    patch.setitem(Model.fit.__kwdefaults__, "draws", 200)
    patch.setattr(nuts, "_TUNING_STEPS", 100)  # Tuning is most of a fit of so few draws.
    skip_longer_runs(patch)


def skip_longer_runs(patch):
    patch.setattr(runs, "longer_runs", lambda *arguments, **options: [])


def fix_nutpies_data(patch):
    """For `pm.sample`, where the data are not replaced afterwards.

    nutpie spends seconds on each model compiling the code that would let them be.
    """

    def with_fixed_data(function, arrays, keys, record_dtype):
        data = tuple(arrays[key] for key in keys)
        return numba.njit(inline="always")(lambda point, _: function(point, *data))

    patch.setattr("nutpie.compile_pymc.make_extraction_fn", with_fixed_data)
    patch.delattr("nutpie.compile_pymc.CompiledPyMCModel.with_data")


def remove_overheads():
    """Only rounding can differ. A command that runs in its own process has none of this."""
    # As the command does. By default Python keeps scanning the objects that PyMC and Numba hold.
    gc.set_threshold(200_000, 50, 50)
    pytensor.config.traceback__limit = 0  # Each variable would note the calls that made it.
    _translate_only_outer_functions()
    _load_each_operation_once()
    _index_compiled_functions()
    _give_each_test_a_roomy_stack()


def _translate_only_outer_functions():
    """PyTensor gives each operation a few nested functions, and only the whole graph's ever runs.

    Numba would optimise each and translate it to machine code, with a copy of all that it calls.
    """
    set_env = JITCPUCodegen.set_env

    def set_if_translated(codegen, name, environment):
        if codegen._engine.is_symbol_defined(name):
            set_env(codegen, name, environment)

    JITCPUCodegen._library_class, JITCPUCodegen.set_env = _LazyLibrary, set_if_translated


class _LazyLibrary(JITCodeLibrary):
    """A function's code, which waits until its address is asked for or a caller takes it in."""

    _waiting = False

    def finalize(self):
        self._finalize_dynamic_globals()
        for library in self._linking_libraries:
            self._reload_init.update(library._reload_init)
            self._dynamic_globals += library._dynamic_globals[:1]  # One is enough to bar caching.
        self._finalized = self._waiting = True

    def get_pointer_to_function(self, name):
        self._ensure_finalized()
        if self._waiting and any(each.name == name for each in self.get_defined_functions()):
            self._translate()
        return super().get_pointer_to_function(name)

    def _translate(self):
        self._link_callees()
        self._waiting, self._dynamic_globals = False, []
        self._optimize_final_module()
        self._finalize_final_module()
        for variable in self._final_module.global_variables:
            if environment := lookup_environment(variable.name):
                self._codegen.set_env(variable.name, environment)

    def _link_callees(self):
        """Callers go first, since LLVM leaves out a function that nothing calls yet."""
        for library in reversed(self._callees({})):
            # nutpie's callbacks are never cached, so they can call a graph without a copy of it.
            if not (self.name.startswith("_make_c_") and library.name == "numba_funcified_fgraph"):
                self._final_module.link_in(library._get_module_for_linking(), preserve=True)
        self._linking_libraries, self._shared_module = [], None

    def _callees(self, found):
        """Each library comes after all that it calls."""
        for library in self._linking_libraries:
            if library not in found:
                if getattr(library, "_waiting", False):
                    library._callees(found)
                found[library] = None
        return found

    def _optimize_functions(self, module):
        """Numba would also build a pipeline for each function that is only declared."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def serialize_using_object_code(self):
        """Waiting code is cached as bitcode, which Numba's own class can read too."""
        self._ensure_finalized()
        if not self._waiting:
            return super().serialize_using_object_code()
        self._link_callees()
        return self.serialize_using_bitcode()

    @classmethod
    def _unserialize(cls, codegen, state):
        name, kind, data = state
        if kind != "bitcode":
            return super()._unserialize(codegen, state)
        library = codegen.create_library(name)
        library._final_module = parse_bitcode(data)
        library.finalize()
        return library


def _load_each_operation_once():
    """PyTensor would read an operation's code from its cache again for each node that uses it."""
    convert, loaded = numba_dispatch.numba_funcify_ensure_cache, {}

    def convert_once(op, node=None, **options):
        function, key = convert(op, node, **options)
        if node is None or key is None:
            return function, key
        types = [each.type for each in (*node.inputs, *node.outputs)]  # The key may omit them.
        return loaded.setdefault((function.__name__, key, *types), function), key

    numba_dispatch.numba_funcify_ensure_cache = convert_once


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


def _give_each_test_a_roomy_stack():
    """Python maps and unmaps memory whenever calls cross the edge of a small block of its stack.

    A very large frame gets a block twice its size, and the calls below it fit in the rest.
    """
    run = pytest.Function.runtest

    def run_in_large_frame(test):
        run(test)

    run_in_large_frame.__code__ = run_in_large_frame.__code__.replace(co_stacksize=2**17)
    pytest.Function.runtest = run_in_large_frame
