"""A mypy plugin that checks the arguments of `replace`. Only mypy imports this module.

`replace` takes the constructor's arguments, each made optional, and no annotation can say that.
"""

from collections.abc import Callable

from mypy.nodes import ARG_NAMED_OPT
from mypy.plugin import MethodSigContext, Plugin
from mypy.types import CallableType, Instance, get_proper_type


class _ReplacePlugin(Plugin):
    def get_method_signature_hook(
        self, fullname: str
    ) -> Callable[[MethodSigContext], CallableType] | None:
        return _signature if fullname.endswith(".replace") else None


def _signature(call: MethodSigContext) -> CallableType:
    declared = call.default_signature
    if not isinstance(call.type, Instance):
        return declared
    method, init = call.type.type.get_method("replace"), call.type.type.get_method("__init__")
    if method is None or method.fullname != "hses.declared.Declared.replace":
        return declared
    fields = get_proper_type(init.type) if init else None
    if not isinstance(fields, CallableType) or fields.is_kw_arg:
        return declared
    names, types = fields.arg_names[1:], fields.arg_types[1:]  # without self
    kinds = [ARG_NAMED_OPT] * len(names)
    return declared.copy_modified(arg_names=names, arg_types=types, arg_kinds=kinds)


def plugin(version: str) -> type[Plugin]:
    return _ReplacePlugin
