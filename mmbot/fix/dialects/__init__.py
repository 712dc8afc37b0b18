"""The gateways' dialects, by the name that `[gateway] dialect` takes."""

from collections.abc import Callable
from typing import Final

from mmbot.fix.dialect import Dialect, DialectOptions
from mmbot.fix.dialects.fix44 import Fix44
from mmbot.fix.dialects.fix44_quotes import Fix44Quotes
from mmbot.fix.dialects.moex_asts import MoexAsts

DIALECTS: Final[dict[str, Callable[[DialectOptions], Dialect]]] = {
    "fix44": Fix44,
    "moex-asts": MoexAsts,
    "fix44-quotes": Fix44Quotes,
}
