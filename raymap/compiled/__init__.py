"""What the compiled kernels share: how they are built and cached, vector helpers, and threads."""

from raymap.compiled.jit import as_index, helper, inlined, kernel, record

__all__ = ["as_index", "helper", "inlined", "kernel", "record"]
