"""`python rendering.py LIBRARY` asks that EGL for what Gazebo needs to render without a display.

It exits with what is missing. Gazebo itself would crash, and blame its installation of OGRE.
"""

import ctypes
import sys
from ctypes import CFUNCTYPE, byref, c_int, c_uint, c_void_p

_PLATFORM_DEVICE, _OPENGL_API, _END = 0x313F, 0x30A2, 0x3038
_OFF_SCREEN_OPENGL = 0x3033, 0x1, 0x3040, 0x8, _END
_VERSION_3_3 = 0x3098, 3, 0x30FB, 3, _END
_MOST_DEVICES = 32


def missing(library: str) -> str | None:
    """What keeps every device from giving a context of OpenGL 3.3, if anything does."""
    try:
        egl = ctypes.CDLL(library)
    except OSError as error:
        return f"EGL cannot be loaded ({error})"
    egl.eglGetProcAddress.restype = egl.eglCreateContext.restype = c_void_p
    devices, count = (c_void_p * _MOST_DEVICES)(), c_int()
    if query := egl.eglGetProcAddress(b"eglQueryDevicesEXT"):
        CFUNCTYPE(c_uint, c_int, c_void_p, c_void_p)(query)(_MOST_DEVICES, devices, byref(count))
    if not count.value:
        return "EGL has no driver"
    signature = CFUNCTYPE(c_void_p, c_uint, c_void_p, c_void_p)
    display_of = signature(egl.eglGetProcAddress(b"eglGetPlatformDisplayEXT"))
    problem = "EGL's driver cannot start"
    for device in devices[: count.value]:
        display = c_void_p(display_of(_PLATFORM_DEVICE, device, None))
        if egl.eglInitialize(display, None, None):
            if _gives_context(egl, display):
                return None
            problem = "EGL's driver has no OpenGL 3.3"
    return problem


def _gives_context(egl: ctypes.CDLL, display: c_void_p) -> bool:
    wanted, version = ((c_int * 5)(*values) for values in (_OFF_SCREEN_OPENGL, _VERSION_3_3))
    configuration = c_void_p()
    return bool(
        egl.eglBindAPI(_OPENGL_API)
        and egl.eglChooseConfig(display, wanted, byref(configuration), 1, byref(c_int()))
        and egl.eglCreateContext(display, configuration, None, version)
    )


if __name__ == "__main__":
    sys.exit(missing(sys.argv[1]))
