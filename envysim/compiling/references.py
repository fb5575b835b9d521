"""Named tuples that kernels pass by reference, through Numba's low-level extension API.

Numba passes a tuple of a dozen arrays as a hundred numbers. One pointer is quicker to compile.
"""

from typing import Any, TypeVar
from zlib import crc32

from numba import extending, types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate

__all__ = ["by_reference"]

_Tuple = TypeVar("_Tuple", bound=type[tuple[Any, ...]])


def by_reference(cls: _Tuple) -> _Tuple:
    """Mark a named tuple that kernels only pass on, and read by the names of its fields."""
    by_value = extending.typeof_impl.dispatch(tuple)
    extending.typeof_impl.register(cls, lambda value, context: _Reference(by_value(value, context)))
    return cls


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"{target.instance_class.__name__}@{crc32(target.name.encode()):x}")

    @property
    def key(self) -> Any:
        return self.target


extending.register_model(_Reference)(extending.models.OpaqueModel)


@extending.unbox(_Reference)  # type: ignore[untyped-decorator]
def _unbox(kind: _Reference, value: Any, call: Any) -> Any:
    """Keep the tuple on the stack for the length of the call from Python."""
    native = call.unbox(kind.target, value)
    place = cgutils.alloca_once_value(call.builder, native.value)
    pointer = call.builder.bitcast(place, cgutils.voidptr_t)

    def release() -> None:
        if call.context.enable_nrt:
            call.context.nrt.decref(call.builder, kind.target, call.builder.load(place))
        if native.cleanup:
            native.cleanup()

    return extending.NativeValue(pointer, native.is_error, release)


@extending.infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return dict(zip(kind.target.fields, kind.target.types, strict=True)).get(name)


@extending.lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _read(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    place = kind.target.fields.index(name)
    whole = builder.bitcast(pointer, context.get_value_type(kind.target).as_pointer())
    field = builder.load(cgutils.gep_inbounds(builder, whole, 0, place))
    # A tuple never changes, so LLVM need not read it again after a write to one of its arrays.
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return impl_ret_borrowed(context, builder, kind.target.types[place], field)
