"""`install`, which makes the running process use this package in place of `bz2`."""

import sys

from . import _file, _native, _open

_OURS = {
    "BZ2Compressor": _native.BZ2Compressor,
    "BZ2Decompressor": _native.BZ2Decompressor,
    "BZ2File": _file.BZ2File,
    "compress": _native.compress,
    "decompress": _native.decompress,
    "open": _open.open,
}


def install(*, threads: int | None = None) -> None:
    """Replaces the names of `bz2` with ours, also in modules that have already imported them.

    `threads` becomes the count for every call that names none. Open files stay as they are.
    """
    from types import ModuleType

    if threads is not None:
        _native.set_default_threads(threads)
    try:
        import bz2
    except ImportError:
        # This Python was built without libbz2.
        sys.modules["bz2"] = sys.modules["quickbz2"]
        return
    standard = {name: getattr(bz2, name) for name in _OURS}
    if standard == _OURS:
        return
    # A file that is already open must still be an instance of `bz2.BZ2File`.
    _file.BZ2File.register(standard["BZ2File"])
    replacements: dict[int, object] = {id(standard[name]): ours for name, ours in _OURS.items()}
    # pandas 2 keeps a subclass of `BZ2File` that adds nothing, and fsspec keeps the class in a
    # table.
    if subclass := getattr(sys.modules.get("pandas.compat.compressors"), "BZ2File", None):
        replacements[id(subclass)] = _file.BZ2File
    namespaces = [getattr(sys.modules.get("fsspec.compression"), "compr", {})]
    for name, module in sys.modules.copy().items():
        if name != "_bz2" and issubclass(type(module), ModuleType):
            # `vars` would make a lazy module load.
            namespaces.append(object.__getattribute__(module, "__dict__"))
    # A subclass of the standard `BZ2File` may call its base by name, as in
    # `bz2.BZ2File.__init__(self, ...)`. So in a module that defines such a subclass, `BZ2File`
    # stays the standard class, and `bz2` becomes a stand-in module that still has that class.
    base, stand_in = standard["BZ2File"], ModuleType("bz2")
    vars(stand_in).update({**vars(bz2), **_OURS, "BZ2File": base})
    beside_subclass = {**replacements, id(base): base, id(bz2): stand_in}
    subclassing = {subclass.__module__ for subclass in base.__subclasses__()}
    for namespace in namespaces:
        table = beside_subclass if namespace.get("__name__") in subclassing else replacements
        for name, value in namespace.copy().items():
            if id(value) in table:
                namespace[name] = table[id(value)]
