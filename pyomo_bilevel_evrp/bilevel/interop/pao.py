"""PAO's ``SubModel``, for models that move over without PAO installed."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from pyomo.core import Var

from ...errors import BilevelError
from ..follower import ScalarFollower


class SubModel(ScalarFollower):
    """A follower that decides every variable that it uses, apart from those in ``fixed``.

    This is PAO's way to declare one. In all else it is a scalar :class:`Follower`.

    Parameters
    ----------
    *args
        Not taken: a ``SubModel`` has no index.
    fixed : Var or collection of Var, optional
        The variables that it takes as given. Each may be indexed, or a member of one. Without
        it, the follower decides the variables declared in it, as in the Pyomo book.
    **kwds
        The keywords of ``Block``, such as ``rule``.

    Raises
    ------
    BilevelError
        If it is given an index, ``variables`` or ``var``.
    """

    def __init__(self, *args: Any, fixed: Any = None, **kwds: Any) -> None:
        if args or "variables" in kwds:
            raise BilevelError(
                "A SubModel takes neither an index nor variables=. Declare one in each member of "
                "an indexed Block, or use Follower(index, variables=...)."
            )
        if "var" in kwds:
            raise BilevelError(
                "A SubModel takes no var=. List the leader's variables in fixed=, or the "
                "follower's in Follower(variables=...)."
            )
        super().__init__(**kwds)
        if getattr(fixed, "ctype", None) is Var or not isinstance(fixed, Iterable | None):
            fixed = [fixed]
        # PAO's own class is recognised by its name and this attribute, and so is this one.
        self._fixed = None if fixed is None else list(fixed)
