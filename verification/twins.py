"""Sharing a class between twins: modules that were loaded from one file under different names."""

import os
import sys


def shared_with_twins[Class: type](new_class: Class) -> Class:
    """The class of this name that a twin module has already defined, or else `new_class`.

    This is a decorator. It makes `isinstance` and `except` work across two copies of this package.

    A pickle records the class's `__module__`, which the process that loads it must be able to
    import. A user's module can shadow a top-level package, but not one inside another package. So
    the shared class takes the more deeply nested of the two names, whichever was imported first.
    A process that has loaded only one copy pickles the class under that copy's name.
    """
    module_name = new_class.__module__
    file = os.path.realpath(sys.modules[module_name].__file__ or "")
    suffix = "." + module_name.rpartition(".")[2]
    for twin_name, twin in sys.modules.copy().items():
        # The name is tested first, because reading an attribute can make a lazy module load.
        if twin_name == module_name or not twin_name.endswith(suffix):
            continue
        same_file = os.path.realpath(getattr(twin, "__file__", None) or "") == file
        if same_file and hasattr(twin, new_class.__name__):
            shared: Class = getattr(twin, new_class.__name__)
            if module_name.count(".") > shared.__module__.count("."):
                shared.__module__ = module_name
            return shared
    return new_class
