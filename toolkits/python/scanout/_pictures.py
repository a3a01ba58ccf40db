"""Reads Pillow's images and numpy's arrays, without importing either."""

from typing import Any, NamedTuple

EXPECTED = (
    "a Pillow image, or an array of uint8 with the shape (height, width),"
    " (height, width, 3) or (height, width, 4)"
)


class Picture(NamedTuple):
    pixels: bytes
    size: tuple[int, int]
    channels: int


def _of_image(image: Any) -> Picture:
    # Pillow itself would clip 16-bit grey to white.
    if image.mode.startswith("I;16"):
        high = 0 if image.mode == "I;16B" else 1
        return Picture(image.tobytes()[high::2], image.size, 1)
    if image.mode == "I" and image.getextrema()[1] > 255:
        image = image.point(lambda value: value * (1 / 256))
    if image.mode == "La":
        image = image.convert("LA")
    if image.mode in ("RGBA", "RGBa", "LA", "PA", "P") or "transparency" in image.info:
        mode = "RGBA"
    else:
        mode = "L" if image.mode in ("1", "L", "I", "F") else "RGB"
    if image.mode != mode:
        image = image.convert(mode)
    return Picture(image.tobytes(), image.size, len(mode))


def _of_array(array: Any) -> Picture:
    try:
        view = memoryview(array)
    except (TypeError, ValueError):
        raise TypeError(f"expected {EXPECTED}, not {type(array).__name__}") from None
    # ctypes puts a byte order before the type, and its c_byte and c_char stand for plain bytes too.
    is_ctypes_bytes = view.format[0] in "<>" and view.itemsize == 1 and view.format[1:] in "Bbc"
    if view.format != "B" and not is_ctypes_bytes:
        kind = getattr(array, "dtype", view.format)
        raise TypeError(f"expected {EXPECTED}, not an array of {kind}")
    # numpy gathers a sliced array many times faster than memoryview does.
    gather = getattr(array, "tobytes", view.tobytes)
    match view.shape:
        case (height, width):
            return Picture(gather(), (width, height), 1)
        case (height, width, 1 | 3 | 4 as channels):
            return Picture(gather(), (width, height), channels)
    raise ValueError(f"expected {EXPECTED}, not the shape {view.shape}")


def read(picture: object) -> Picture:
    return _of_image(picture) if hasattr(picture, "getbands") else _of_array(picture)
