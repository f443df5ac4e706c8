"""The optional C. Where it cannot be built, the install carries on with NumPy."""

import sysconfig
from glob import glob

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

BINDING, LIBRARY = "quatcompress/codec/kernels/extension", "libqcz/src"
SOURCES = [f"{BINDING}/module.c", *sorted(glob(f"{LIBRARY}/build_*.c")), f"{LIBRARY}/qcz.c"]
# Fused multiply-adds are written out where they are wanted, so the trellis matches its twin.
FLAGS = {"msvc": ["/std:c11", "/utf-8"], "other": ["-std=c11", "-O3", "-ffp-contract=off"]}
# One build serves every Python from 3.11 on, but for the free-threaded ones, which lack that API.
LIMITED_API = not sysconfig.get_config_var("Py_GIL_DISABLED")


class Build(build_ext):
    def build_extension(self, ext: Extension) -> None:
        ext.extra_compile_args = FLAGS.get(self.compiler.compiler_type, FLAGS["other"])
        super().build_extension(ext)


setup(
    ext_modules=[
        Extension(
            "quatcompress.codec.kernels._native",
            SOURCES,
            include_dirs=[LIBRARY],
            depends=sorted([*glob("libqcz/**/*.[ch]", recursive=True), f"{BINDING}/host.c"]),
            optional=True,
            py_limited_api=LIMITED_API,
            define_macros=[
                ("QCZ_ENCODER", None),
                *[("Py_LIMITED_API", "0x030B0000")] * LIMITED_API,
            ],
        )
    ],
    cmdclass={"build_ext": Build},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if LIMITED_API else {},
)
