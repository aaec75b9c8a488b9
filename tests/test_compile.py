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
inner = {(one.__module__, name) for one in kernels for name in one.py_func.__code__.co_names}
print(len(kernels), *(
    f"{one.__module__}.{one.__name__}"
    for one in kernels
    if not one.signatures and (one.__module__, one.__name__) not in inner
))
"""


def test_no_kernel_is_left_for_the_first_run():
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True)
    count, *left_out = printed.split()
    assert int(count) > 30
    assert left_out == []
