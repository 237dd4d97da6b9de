"""What differs between the systems that the tests run on."""

import ctypes
import os
from importlib import import_module

import pytest

WINE = os.name == "nt" and hasattr(ctypes.windll.ntdll, "wine_get_version")


def import_unless_wine(module, reason):
    """Elsewhere a missing module is an error, so that no test is skipped unnoticed."""
    if WINE:
        pytest.skip(reason, allow_module_level=True)
    return import_module(module)
