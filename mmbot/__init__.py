"""A market maker's quoting daemon."""

import sys

from mmbot.moved import Finder

sys.meta_path.insert(0, Finder())
