"""What the compiled kernels share: how they are built and cached, vector helpers, and threads."""

from raymap.compiled.jit import helper, inlined, kernel, record

__all__ = ["helper", "inlined", "kernel", "record"]
