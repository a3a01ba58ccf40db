"""Three squares and a button, with GLFW and OpenGL ES. A click on the button changes the ground."""

from ctypes import CDLL, CFUNCTYPE, byref, c_double, c_float, c_int, c_void_p

CLIENT_API, OPENGL_ES_API, CONTEXT_VERSION_MAJOR = 0x22001, 0x30002, 0x22002
SCISSOR_TEST, COLOR_BUFFER_BIT = 0xC11, 0x4000

glfw, gl = CDLL("libglfw.so.3"), CDLL("libGLESv2.so.2")
assert glfw.glfwInit()
glfw.glfwWindowHint(CLIENT_API, OPENGL_ES_API)
glfw.glfwWindowHint(CONTEXT_VERSION_MAJOR, 2)
glfw.glfwCreateWindow.restype = c_void_p
window = c_void_p(glfw.glfwCreateWindow(640, 480, b"panel", None, None))
assert window
glfw.glfwMakeContextCurrent(window)
ground, width, height = 0x102040, c_int(), c_int()


@CFUNCTYPE(None, c_void_p, c_int, c_int, c_int)
def click(_window, button, is_pressed, _modifiers):
    global ground
    x, y = c_double(), c_double()
    glfw.glfwGetCursorPos(window, byref(x), byref(y))
    if (button, is_pressed) == (0, 0) and 100 <= x.value < 200 and 100 <= y.value < 140:
        ground = 0x404000


def fill(colour, x, y, across, down):
    gl.glScissor(x, height.value - y - down, across, down)
    gl.glClearColor(*(c_float(level / 255) for level in colour.to_bytes(3, "big")), c_float(1))
    gl.glClear(COLOR_BUFFER_BIT)


glfw.glfwSetMouseButtonCallback(window, click)
gl.glEnable(SCISSOR_TEST)
while True:
    glfw.glfwGetFramebufferSize(window, byref(width), byref(height))
    fill(ground, 0, 0, width.value, height.value)
    fill(0xFF0000, 0, 0, 40, 40)
    fill(0x00FF00, width.value - 40, 0, 40, 40)
    fill(0x0000FF, 0, height.value - 40, 40, 40)
    fill(0xFFFF00, 100, 100, 100, 40)
    glfw.glfwSwapBuffers(window)
    glfw.glfwWaitEventsTimeout(c_double(0.1))
