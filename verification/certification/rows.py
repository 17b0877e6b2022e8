"""The former home of `Verdict`."""  # TEMPORARY ALIAS

from .verdicts import Verdict

__all__ = ["Verdict"]
