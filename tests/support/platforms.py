"""The platforms that the docs promise, as packaging tools name them."""

from typing import NamedTuple

PYTHONS = ("3.11", "3.12", "3.13", "3.14")


class Platform(NamedTuple):
    target: str
    """Its name in `uv pip compile --python-platform`."""
    system: str
    machine: str
    runtime: str
    pythons: tuple[str, ...] = PYTHONS
    has_torch: bool = True


PLATFORMS = {
    "linux-x86-64": Platform("x86_64-manylinux_2_35", "linux", "x86_64", "onnxruntime-gpu"),
    "linux-arm": Platform("aarch64-manylinux_2_35", "linux", "aarch64", "onnxruntime"),
    "windows": Platform("x86_64-pc-windows-msvc", "win32", "AMD64", "onnxruntime-gpu"),
    "mac-arm": Platform("aarch64-apple-darwin", "darwin", "arm64", "onnxruntime"),
    "mac-intel": Platform(
        "x86_64-apple-darwin", "darwin", "x86_64", "onnxruntime", PYTHONS[:-1], has_torch=False
    ),
}
