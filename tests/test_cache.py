"""The compile policy and its cache, on tiny kernels in a copy of the runtime.

Each program runs in a process of its own. To save importing Numba every time, those are forked
from a server that has Numba loaded, and nothing of the package.
"""

import json
import os
import shutil
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numba
import pytest

import fastpie
from fastpie._runtime.compile import FASTER_COMPILER_TESTED_ON

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs fork and Unix permissions")
with_the_faster_compiler = pytest.mark.skipif(
    tuple(numba.version_info[:2]) not in FASTER_COMPILER_TESTED_ON, reason="this Numba has its own"
)

SERVER = """
import json, logging, os, signal, sys, traceback, numba
from numba.core.registry import cpu_target
cpu_target.target_context.refresh()
sys.dont_write_bytecode = True
for line in sys.stdin:
    folder, environment, program = json.loads(line)
    if os.fork() == 0:
        signal.alarm(30)
        os.chdir(folder)
        os.dup2(os.open("log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), 2)
        os.dup2(2, 1)
        os.environ.update(environment)
        numba.config.reload_config()
        sys.path.insert(0, os.path.abspath("site"))
        logging.basicConfig(format="%(message)s")
        logging.getLogger("fastpie.compile").setLevel(logging.INFO)
        try:
            exec(program, {})
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    print(os.wait()[1], flush=True)
"""
HEADER = """
import numpy as np
from typing import NamedTuple
from fastpie._runtime.compile import allocating, allocating_kernel, inline, kernel, outline
"""
ADD = "@kernel\ndef add(x): return x + {}"
CALL = "from fastpie.tiny import add; assert add(1) == {}"


class Install:
    def __init__(self, server, folder):
        self.server, self.folder = server, folder
        self.package, self.cache = folder / "site/fastpie", folder / "cache/fastpie"
        source = Path(fastpie.__file__).parent
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(source / "_runtime", self.package / "_runtime", ignore=ignore)
        (self.package / "__init__.py").touch()
        self.write("tiny", ADD.format(1))

    def write(self, module, text):
        (self.package / f"{module}.py").write_text(HEADER + textwrap.dedent(text))

    def run(self, program=CALL.format(2), **environment):  # noqa: B008
        """Return the log."""
        home = str(self.folder / "home")
        places = {"NUMBA_CACHE_DIR": str(self.cache.parent), "HOME": home, "XDG_CACHE_HOME": home}
        job = [str(self.folder), places | environment, textwrap.dedent(program)]
        print(json.dumps(job), file=self.server.stdin, flush=True)
        status, log = self.server.stdout.readline(), (self.folder / "log").read_text()
        assert status == "0\n", log
        return log

    def kernels(self):
        return sorted(self.folder.rglob("*.kernel"))


@pytest.fixture(scope="module")
def server():
    clean = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", SERVER], env=clean, **pipes) as process:
        yield process


@pytest.fixture
def install(server, tmp_path):
    return Install(server, tmp_path)


def age(path, days):
    then = time.time() - days * 24 * 3600
    os.utime(path, (then, then))


EVERY_KIND = """
    class Pair(NamedTuple):
        values: np.ndarray
        flag: bool
    @inline
    def first(pair, scale=1): return pair.values[0] * scale if pair.flag else 0
    @outline
    def twice(pair): return first(pair, scale=2)
    @kernel
    def inner(pair, more): return twice(pair) + first(pair) + more
    @allocating
    def filled(x): return np.full(1, x)
    @allocating_kernel
    def add(x):
        pair = Pair(filled(x), True)
        return inner(pair, 1) + inner(pair, 2) - twice(pair) - 5
"""


def test_every_kind_of_function_calls_the_others(install):
    install.write("tiny", EVERY_KIND)
    assert set(install.run().splitlines()) == {"compiling add", "compiling inner"}
    assert install.run() == ""
    assert install.run(NUMBA_DISABLE_JIT="1") == ""
    install.write("tiny", EVERY_KIND.replace("- 5", "- 4"))
    assert install.run(CALL.format(3)) == "compiling add\n"  # With `inner` from the cache.


def test_an_untested_numba_keeps_its_own_compiler(install):
    install.write("tiny", EVERY_KIND)
    newer = "import numba, sys; numba.version_info = (9, 0, 0)\n"
    install.run(newer + CALL.format(2) + "; assert 'fastpie._runtime.pipeline' not in sys.modules")


@with_the_faster_compiler
def test_only_kernels_get_machine_code_and_outlines_stay_calls(install):
    program = """
        @inline
        def small(x): return x + 1
        @outline
        def large(x): return small(x)
        @kernel
        def add(x): return large(x) + small(x)
    """
    install.write("tiny", program)
    install.run("""
        import re, numba
        from numba.core.codegen import JitEngine
        from fastpie.tiny import add, small
        modules, add_module = [], JitEngine.add_module
        JitEngine.add_module = lambda *both: (modules.append(both), add_module(*both))[1]
        assert add(1) == 4 and len(modules) == 1
        calls = "".join(re.findall("call .*", add.inspect_llvm(add.signatures[0])))
        assert "large" in calls and "small" not in calls
        assert numba.njit(lambda x: small(x))(1) == 2
    """)


def test_a_faulty_kernel_gets_numbas_error(install):
    install.write("tiny", ADD.format(1) + "\n@kernel\ndef bad(x): return x.missing")
    log = install.run("""
        import numba
        from fastpie.tiny import add, bad
        try:
            bad(1)
        except numba.TypingError as error:
            assert "missing" in str(error) and add(1) == 2
        else:
            assert False
    """)
    assert log == "compiling bad\ncompiling add\n"


def test_bounds_are_checked_on_request(install):
    install.write("tiny", "@outline\ndef at(a): return a[1]\n@kernel\ndef get(a): return at(a)")
    call = "import numpy as np; from fastpie.tiny import get; get(np.ones(2)[:1])"
    install.run(call)
    with pytest.raises(AssertionError, match="IndexError"):
        install.run(call, NUMBA_BOUNDSCHECK="1")


def test_an_upgrade_under_a_running_process(install):
    install.write("_runtime/tiny", ADD.format(1))
    install.write("new", ADD.format(5))
    install.run("""
        import shutil
        from fastpie._runtime.tiny import add
        shutil.copy("site/fastpie/new.py", "site/fastpie/_runtime/tiny.py")
        assert add(1) == 2
    """)
    install.run("from fastpie._runtime.tiny import add; assert add(1) == 6")


def test_an_upgrade_between_two_imports(install):
    install.write("step", "STEP = 1")
    install.write("tiny", "from . import step\n" + ADD.format("step.STEP"))
    upgrade = "import fastpie.step; open('site/fastpie/step.py', 'w').write('STEP = 5')\n"
    install.run(upgrade + CALL.format(2))
    install.run(CALL.format(6))


def test_an_upgrade_of_machine_code_that_python_does_not_show(install):
    install.write("tiny", "from ._runtime.lanes import lane, pack\n" + ADD.format("lane(V, 0)"))
    tiny = install.package / "tiny.py"
    tiny.write_text(tiny.read_text().replace("V", "pack(1, 2, 3, 4)"))
    upgrade = "import fastpie.tiny; open('site/fastpie/_runtime/lanes_llvm.py', 'a').write('#')\n"
    install.run(upgrade + CALL.format(2))
    assert install.run() == "compiling add\n"


def test_edits_count_in_any_folder(install):
    install.write("tiny", "from .other import step\n" + ADD.format("step()"))
    for step in (1, 2):
        install.write("other", f"TABLE = np.array([{step}])\n@inline\ndef step(): return TABLE[0]")
        install.run(CALL.format(1 + step))
    install.write("unrelated", "")
    assert install.run(CALL.format(3)) == ""


def test_an_intrinsic_outside_the_runtime(install):
    program = """
        from numba import extending, int64
        @extending.intrinsic
        def step(context): return int64(), lambda context, *_: context.get_constant(int64, {})
        @kernel
        def add(x): return x + step()
    """
    for step in (1, 2):
        install.write("tiny", program.format(step))
        install.run(CALL.format(1 + step))
    assert install.run(CALL.format(3)) == ""


def test_the_order_of_a_tuples_fields_counts(install):
    program = "class Pair(NamedTuple): {}: int; {}: int\n@kernel\ndef get(pair): return pair.a"
    for fields, expected in (("ab", 1), ("ba", 2)):
        install.write("tiny", program.format(*fields))
        install.run(f"from fastpie.tiny import *; assert get(Pair(1, 2)) == {expected}")


BOTH = """
    from .made import make
    three, four = make(3), make(4)
    @kernel
    def add(x): return 10 * three(x) + four(x)
"""


def test_kernels_of_one_name(install):
    install.write("other", ADD.format(2))
    install.write("made", "def make(n):\n  @kernel\n  def add(x): return x + n\n  return add")
    start = "from fastpie import made, other, tiny\n"
    calls = ["tiny.add(0)", "other.add(0)", "made.make(3)(0)", "made.make(4)(0)"]
    for expected, call in enumerate(calls, 1):
        install.run(f"{start}assert {call} == {expected}")
    assert install.run(f"{start}assert [{', '.join(calls)}] == [1, 2, 3, 4]") == ""
    install.write("tiny", BOTH)
    install.run(CALL.format(45))


@pytest.mark.parametrize(
    "change",
    [
        "from numba.core import codegen; del codegen.JITCodeLibrary",
        "from fastpie._runtime import linking; del linking.KernelLibrary",
    ],
)
def test_kernels_of_one_name_under_numbas_own_compiler(install, change):
    install.write("made", "def make(n):\n  @kernel\n  def add(x): return x + n\n  return add")
    start = f"{change}\nfrom fastpie.made import make\n"
    for step in (3, 4):
        install.run(f"{start}assert make({step})(0) == {step}")
    install.run(f"{start}assert [make(3)(0), make(4)(0)] == [3, 4]")
    install.write("tiny", BOTH)
    install.run(start + CALL.format(45))


def test_settings_that_change_machine_code(install):
    settings = [("OPT", "0"), ("OPT", "max"), ("LOOP_VECTORIZE", "0"), ("DEBUGINFO", "1")]
    for name, value in [*settings, ("OPT", "3")]:
        assert install.run(**{f"NUMBA_{name}": value}) == "compiling add\n"
    assert install.run() == ""


FORK = """
    import logging, os, signal, sys, threading, time
    from fastpie.tiny import add
    compiling, forked = threading.Event(), threading.Event()
    def pause(record):
        if threading.current_thread() is thread:
            compiling.set()
            {}
            logging.getLogger("another")  # Takes the lock that `logging` holds over a fork.
    logging.getLogger("fastpie.compile").addFilter(pause)
    thread = threading.Thread(target=add, args=(1,))
    thread.start()
    compiling.wait()
    if os.fork() == 0:
        signal.alarm(10)
        os._exit(add(1.0) != 2)
    forked.set()
    thread.join()
    assert os.wait()[1] == 0 and add(1j) == 1 + 1j
"""


def test_a_fork_while_another_thread_compiles(install):
    install.run(FORK.format("time.sleep(0.3)"))


def test_a_fork_that_the_compiling_thread_waits_for(install):
    impatient = "    from fastpie._runtime import forks; forks._PATIENCE = 0.2"
    install.run(impatient + FORK.format("forked.wait()"))


def test_unused_kernels_go_and_those_of_other_versions_stay(install):
    install.run()
    (used,) = install.kernels()
    unused, recent, foreign = (install.cache / name for name in ("a.kernel", "b.kernel", "notes"))
    inside = install.package / "__pycache__/old.kernel"
    inside.parent.mkdir()
    for path, days in ((used, 40), (unused, 40), (recent, 20), (foreign, 40), (inside, 0)):
        path.touch()
        age(path, days)
    assert install.run() == ""
    install.write("tiny", ADD.format(2))
    install.run(CALL.format(3))
    assert used.exists() and recent.exists() and foreign.exists()
    assert not unused.exists() and not inside.exists()


def test_the_number_of_kernels_is_bounded(install):
    install.cache.mkdir(0o755, parents=True)
    for number in range(1010):
        (install.cache / f"{number}.kernel").touch()
        age(install.cache / f"{number}.kernel", 1)
    install.run()
    assert len(install.kernels()) == 1000 and install.run() == ""


def test_nothing_is_left_in_the_package(install):
    before = set(install.package.rglob("*"))
    install.run(NUMBA_CACHE_DIR="")
    assert set(install.package.rglob("*")) == before
    # Not in the home, so that it serves every user of a container.
    assert install.run(NUMBA_CACHE_DIR="", HOME="/none", XDG_CACHE_HOME="/none") == ""


@pytest.mark.parametrize("bit", [0o020, 0o002])
@pytest.mark.parametrize("part", ["file", "folder"])
def test_what_others_can_write_is_not_loaded(install, part, bit):
    install.run()
    path = install.cache if part == "folder" else install.kernels()[0]
    path.chmod(path.stat().st_mode | bit)
    log = install.run()
    assert "compiling add" in log and f"not using {path}" in log
    assert "compiling" not in install.run()


def test_a_generous_umask(install):
    install.run("import os; os.umask(0)\n" + CALL.format(2))
    assert not any(path.stat().st_mode & 0o022 for path in (install.cache, *install.kernels()))
    assert install.run() == ""


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="only root can change owners")
def test_owners(install):
    install.run()
    as_another_user = "import os; os.geteuid = lambda: 4321\n" + CALL.format(2)
    assert install.run(as_another_user) == ""
    os.chown(install.kernels()[0], 1234, -1)
    assert "compiling add" in install.run()
    for path in [install.cache, *install.kernels(), *install.package.rglob("*")]:
        os.chown(path, 1234, -1)
    assert install.run(as_another_user) == ""  # Warmed by the one who installed the package.


def test_a_read_only_cache(install):
    install.run()
    age(install.kernels()[0], 400)
    read_only = """
        import os
        def refuse(*_, **__): raise OSError(30, "Read-only file system")
        os.utime = os.mkdir = os.replace = refuse
        from fastpie.tiny import add
        assert add(1) == add(1.0) == 2
    """
    assert install.run(read_only) == "compiling add\n"


@with_the_faster_compiler
@pytest.mark.parametrize(
    "change",
    [
        "del core.caching.NullCache",
        "del core.compiler.CompileResult._rebuild",
        "del core.compiler.CompileResult._reduce",
        "del core.codegen.CPUCodegen.magic_tuple",
        "del core.codegen.JITCodeLibrary",
        "del core.compiler_lock.global_compiler_lock",
        "del llvmlite.binding.ModulePassManager.add_dead_arg_elimination_pass",
        "del core.base.BaseContext.remove_user_function",
    ],
)
def test_a_numba_with_other_internals(install, change):
    program = """
        @inline
        def one(pair): return pair[0]
        @outline
        def step(): return one((1, 2))
        @kernel
        def add(x): return x + step()
    """
    install.write("tiny", program)
    if "_rebuild" in change:
        install.run()
    install.run(f"import llvmlite; from numba import core; {change}\n" + CALL.format(2))
