"""Code libraries under which LLVM optimises each piece of code once.

Numba optimises every function and makes machine code of it, and does both again inside each
caller, at every depth. Here an inline helper is only parsed. A routine (an outline helper or a
kernel) is optimised with its inline helpers, and joins its callers after they are optimised.
"""

from collections.abc import Iterator
from typing import Any

import llvmlite.binding as llvm
from numba.core import config
from numba.core.codegen import JITCodeLibrary

# Of a kernel's library, only the name comes back from the cache.
_KERNEL_MARK = "fastpie kernel "


class _Library(JITCodeLibrary):
    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.environments: dict[str, Any] = {}

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _callees(self, seen: set[Any]) -> Iterator[Any]:
        """The libraries that this one calls, directly or through inline helpers."""
        for library in self._linking_libraries:
            if library not in seen:
                seen.add(library)
                yield library
                if isinstance(library, InlineLibrary):
                    yield from library._callees(seen)

    def _build(self) -> None:
        module, routines = self._final_module, []
        exported = {each.name for each in module.functions if not each.is_declaration}
        # Inline helpers first: of the others, LLVM takes only what is called by then.
        for library in sorted(self._callees(set()), key=lambda x: not isinstance(x, InlineLibrary)):
            self._reload_init.update(library._reload_init)
            self.environments.update(getattr(library, "environments", {}))
            if isinstance(library, InlineLibrary):
                module.link_in(library._final_module, preserve=True)
            elif isinstance(library, OutlineLibrary) or library.name.startswith(_KERNEL_MARK):
                routines.append(library)
            else:
                module.link_in(library._get_module_for_linking(), preserve=True)
        _hide(module, exported)
        tuning = llvm.create_pipeline_tuning_options(min(int(config.OPT), 2))
        tuning.loop_vectorization, tuning.slp_vectorization = config.LOOP_VECTORIZE, False
        # A kernel's short inner loops must be unrolled to be vectorised. The large routines are
        # written in lanes, and unrolling only makes them slower to compile.
        tuning.loop_unrolling = isinstance(self, KernelLibrary)
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(module, builder)
        if routines:
            for library in routines:
                module.link_in(library._get_module_for_linking(), preserve=True)
            _hide(module, exported)
            passes = llvm.create_new_module_pass_manager()
            passes.add_global_dead_code_eliminate_pass()
            # An array is seven arguments, of which most routines read one.
            passes.add_dead_arg_elimination_pass()
            passes.run(module, self._codegen._pass_builder())
        module.verify()


def _hide(module: Any, exported: set[str]) -> None:
    """Let LLVM drop or change the compiled Python functions that nothing outside calls."""
    for function in module.functions:
        name = function.name
        if name.startswith("_ZN") and not function.is_declaration and name not in exported:
            function.linkage = "internal"


class KernelLibrary(_Library):
    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, _KERNEL_MARK + name)
        self.enable_object_caching()

    def finalize(self) -> None:
        self._codegen._check_llvm_bugs()
        self._build()
        self._finalize_final_module()
        for name, environment in self.environments.items():
            self._codegen.set_env(name, environment)


class _HelperLibrary(_Library):
    """Python never calls a helper, so it gets no machine code of its own."""

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return self  # Numba asks for it only to call `set_env`, which needs machine code.

    def set_env(self, name: str, environment: Any) -> None:
        self.environments[name] = environment


class OutlineLibrary(_HelperLibrary):
    def finalize(self) -> None:
        self._build()
        self._finalized = True


class InlineLibrary(_HelperLibrary):
    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For a caller that plain Numba compiles, which expects a complete module."""
        whole = OutlineLibrary(self._codegen, self.name)
        whole._final_module = self._final_module.clone()
        whole._linking_libraries = self._linking_libraries
        return whole._get_module_for_linking()
