"""Importing the libraries that only an extra installs."""

from importlib import import_module
from typing import Any

from raymap.errors import InputError

_SYSTEM_PACKAGES = {"open3d": " On Debian and Ubuntu it needs: apt install libusb-1.0-0 libgl1 libgomp1"}


def import_extra(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ModuleNotFoundError:
        raise InputError(
            f'reading it needs {module}. Install that with: pip install "raymap[{extra}]"'
        ) from None
    except (ImportError, OSError) as error:
        raise InputError(
            f"{module} is installed, but does not load ({error}).{_SYSTEM_PACKAGES.get(module, '')}"
        ) from None
