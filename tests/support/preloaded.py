"""Imported by the fork server of `forks` alone: all that its children would import for themselves."""

from importlib import import_module

from fmc._local.zygote import preload

import_module("pytest")  # Each child repeats the imports of the script that started the tests.
import_module("fmc._local.standing")
preload()
