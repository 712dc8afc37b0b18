"""Import every module of the installed mmbot, since commands put off their slow imports."""

from importlib import import_module
from pkgutil import walk_packages

import mmbot

for module in walk_packages(mmbot.__path__, "mmbot."):
    if module.name != "mmbot.__main__":
        import_module(module.name)
