"""The package on a 320x240 headless screen."""

import ctypes
import gc
import os
import signal
import subprocess
import sys
import tempfile
import threading
import unittest
from contextlib import contextmanager
from unittest import mock

import cairo
import numpy
from PIL import Image

import scanout

SIZE = (320, 240)


@contextmanager
def captured(**options):
    """Gives a window, and a list that gets its last frame when the block ends."""
    last = []
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "last.png")
        with mock.patch.dict(os.environ, SCANOUT_CAPTURE=path), scanout.open(**options) as window:
            yield window, last
        with Image.open(path) as image:
            last.append(numpy.asarray(image.convert("RGB")))


def shown(picture):
    with captured() as (window, last):
        window.show(picture)
    return last[0]


class Pictures(unittest.TestCase):
    def test_every_mode_of_pillow_shows_its_grey(self):
        values = {"1": 1, "CMYK": (127, 127, 127, 0), "HSV": (0, 0, 128), "LAB": (137, 128, 128)}
        values |= {"LA": (255, 128), "La": (128, 128), "RGBA": (255, 255, 255, 128), "I": 0x8080}
        values |= {"PA": (255, 128)}
        for mode in {*Image.MODES, "La", "I;16", "I;16B", "I;16L"}:
            with self.subTest(mode):
                if mode.startswith("I;16"):
                    word = b"\x80\x01" if mode == "I;16B" else b"\x01\x80"
                    image = Image.frombytes(mode, SIZE, word * SIZE[0] * SIZE[1])
                else:
                    bands = Image.getmodebands(mode)
                    grey = 128 if bands == 1 else (128,) * bands
                    image = Image.new(mode, SIZE, values.get(mode, grey))
                if mode in ("P", "PA"):
                    image.putpalette([level for level in range(256) for _ in "rgb"])
                wanted = 255 if mode == "1" else 128
                self.assertLessEqual(abs(shown(image).astype(int) - wanted).max(), 1)

    def test_a_transparent_colour_is_black(self):
        image = Image.new("RGB", SIZE, (9, 8, 7))
        image.info["transparency"] = (9, 8, 7)
        self.assertEqual(shown(image).max(), 0)

    def test_an_array_shows_however_it_lies_in_memory(self):
        noise = numpy.random.default_rng(1).integers(0, 256, (320, 480, 3), numpy.uint8)
        for array in (noise[:240, :320].copy(), noise.transpose(1, 0, 2)[::-2, :, ::-1]):
            self.assertTrue((shown(array) == array).all())
            self.assertTrue((shown(array[..., 0]) == array[..., :1]).all())

    def test_a_ctypes_array_of_bytes_shows(self):
        noise = numpy.random.default_rng(2).integers(0, 256, (240, 320, 3), numpy.uint8)
        for byte in (ctypes.c_ubyte, ctypes.c_byte, ctypes.c_char):
            array = (byte * 3 * 320 * 240).from_buffer_copy(noise)
            self.assertTrue((shown(array) == noise).all())

    def test_a_wrong_picture_says_what_was_expected(self):
        with scanout.open() as window:
            for picture, error, words in [
                (Image.new("RGB", (10, 20)), ValueError, "of 320x240.*not one of 10x20"),
                (numpy.zeros((320, 240, 3), numpy.uint8), ValueError, r"shape \(240, 320, 3\)"),
                (numpy.zeros((240, 320, 3)), TypeError, "uint8.*not an array of float64"),
                (numpy.zeros((240, 320, 2), numpy.uint8), ValueError, r"not the shape \(240"),
                ("photo.png", TypeError, "a Pillow image.*not str"),
            ]:
                with self.assertRaisesRegex(error, words):
                    window.show(picture)


class Locks(unittest.TestCase):
    def test_cairo_and_numpy_draw_in_a_frame_that_is_preserved(self):
        with captured(rotate=-90) as (window, last):
            with window.lock() as frame:
                self.assertEqual((frame.size, frame.age), ((240, 320), 0))
                target = (frame.buffer, cairo.FORMAT_RGB24, *frame.size, frame.pitch)
                context = cairo.Context(cairo.ImageSurface.create_for_data(*target))
                context.set_source_rgb(1, 0, 0)
                context.paint()
            with window.lock() as frame:
                frame.array()[10:20, 30:40] = (255, 0, 0, 0)
                frame.add_damage(30, 10, 10**12, 10)
        wanted = numpy.full((320, 240, 3), (255, 0, 0))
        wanted[10:20, 30:40] = (0, 0, 255)
        self.assertTrue((last[0] == wanted).all())

    def test_an_area_that_will_be_repainted_is_not_copied(self):
        with scanout.open() as window:
            for grey in (1, 1, 2):
                with window.lock() as frame:
                    frame.array()[:] = grey
            with window.lock(repaint=[(30, 10, 10**12, 10)]) as frame:
                self.assertEqual(frame.array()[10, 29:31, 0].tolist(), [2, 1])

    def test_an_array_kept_past_its_lock_and_its_window_is_still_memory(self):
        with scanout.open() as window, window.lock() as frame:
            kept = frame.array()
        with self.assertRaisesRegex(scanout.Error, "lock the window again"):
            frame.array()
        del window, frame
        gc.collect()
        kept[:] = 5
        self.assertEqual(kept.min(), 5)

    def test_misuse_is_an_error_and_the_window_goes_on(self):
        with scanout.open() as window:
            with self.assertRaisesRegex(scanout.Error, "is locked"), window.lock():
                window.show(Image.new("L", window.size))
            window.show(Image.new("L", window.size))
        with self.assertRaisesRegex(scanout.Error, "is closed"):
            window.wait(0)
        with self.assertRaisesRegex(ValueError, "0, 90, 180 or 270"):
            scanout.open(rotate=45)


class Waiting(unittest.TestCase):
    def test_other_threads_run_meanwhile(self):
        with scanout.open() as window:
            ticks, stop = [], threading.Event()
            picture = Image.new("L", SIZE)
            window.show(picture)

            def tick():
                while not stop.wait(0.001):
                    ticks.append(0)

            # With this, a thread runs only when another gives the GIL up.
            self.addCleanup(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(1000)
            threading.Thread(target=tick).start()
            self.addCleanup(stop.set)
            for wait in (lambda: window.wait(0.02), lambda: window.show(picture)):
                ticks.clear()
                self.assertTrue(any(wait() or ticks for _ in range(500)))

    def test_ctrl_c_ends_a_wait_for_an_event_or_for_a_screen(self):
        start = "import scanout, signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        for script, sign in [
            ("w = scanout.open(); print('waiting'); w.wait()", "waiting"),
            ("scanout.open(device='/nonexistent/card0')", "card0"),
        ]:
            settings = os.environ | {"SCANOUT_WAIT": "forever", "SCANOUT_LOG": "info"}
            settings |= {"SCANOUT_SEAT": "direct"}
            command = [sys.executable, "-B", "-u", "-c", start + script]
            streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
            with subprocess.Popen(command, env=settings, **streams) as child:
                self.addCleanup(child.kill)
                self.assertTrue(any(sign in line for line in child.stdout))
                child.send_signal(signal.SIGINT)
                self.assertIn("KeyboardInterrupt", child.communicate(timeout=60)[0])


if __name__ == "__main__":
    unittest.main()
