import os
import subprocess
import sys

# Run in a new process, in which no other test has called a kernel. A kernel that only other kernels
# call is part of their cached code.
SCRIPT = """
import gc, importlib, pkgutil
from numba.core.registry import CPUDispatcher
import holtercloud._compile

holtercloud._compile.compile_kernels()
for package in ("ecg", "leads", "measures", "validation"):
    path = importlib.import_module(f"holtercloud.{package}").__path__
    for module in pkgutil.walk_packages(path, f"holtercloud.{package}."):
        importlib.import_module(module.name)
kernels = [one for one in gc.get_objects() if type(one) is CPUDispatcher]
kernels = [one for one in kernels if one.__module__.startswith("holtercloud")]
inner = {
    one.py_func.__globals__.get(name) for one in kernels for name in one.py_func.__code__.co_names
    if type(one.py_func.__globals__.get(name)) is CPUDispatcher
}
print(len(kernels), *(
    f"{one.__module__}.{one.__name__}"
    for one in kernels
    if not one.signatures and one not in inner
))
"""


def test_no_kernel_is_left_for_the_first_run():
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True)
    count, *left_out = printed.split()
    assert int(count) > 30
    assert left_out == []


def test_processes_that_start_together_compile_a_kernel_once(tmp_path):
    script = (
        "import numpy; from holtercloud._jit import was_compiled\n"
        "from holtercloud._primitives.strips import cut_strips as kernel\n"
        "print(was_compiled(kernel), flush=True); input()\n"
        "kernel(numpy.zeros((1, 9), 'f4'), numpy.zeros(1), 3)\n"
        "print(was_compiled(kernel), len(kernel.stats.cache_misses))"
    )
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "text": True}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    both = [subprocess.Popen([sys.executable, "-c", script], **pipes, **options) for _ in range(2)]
    assert [one.stdout.readline() for one in both] == ["False\n"] * 2
    for one in both:
        print(file=one.stdin, flush=True)
    assert sorted(one.communicate()[0] for one in both) == ["True 0\n", "True 1\n"]


def test_commands_leave_slow_imports_to_the_steps_that_need_them():
    def loaded(module):
        script = f"import sys, holtercloud.pipeline.{module}; print(*sys.modules)"
        return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())

    assert not loaded("commands") & {"scipy.ndimage", "scipy.interpolate", "matplotlib", "s3fs"}
    assert "numba" not in loaded("maintain.verification")
