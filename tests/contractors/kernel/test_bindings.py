"""Bad input raises an exception, and never crashes or passes for a proof. The caller's rounding does not matter."""

import contextlib
import ctypes
import math
import platform
import warnings

import numpy as np
import pytest

from contractors import _kernel
from contractors._kernel import Flowpipe, Op, Tape

ENTIRE = (-math.inf, math.inf)
REFUSALS = (TypeError, ValueError)


def ones(*shape):
    return np.ones((*shape, 2))


@pytest.fixture
def calls(tape, boxes):
    """Makes each function that takes arrays, and good arguments for it."""
    field = tape(lambda p, t, x, y: [p * y, -x])

    def launch():
        box, columns, centre, span, limits = ones(3), np.array([0, 2]), np.ones(2), boxes(0, 1), boxes(ENTIRE, ENTIRE)
        return [field, box, columns, centre, span, True, False, math.inf, limits, lambda: False, "portable"]

    def code():
        return np.array([(Op.INPUT, 0, 0), (Op.CONSTANT, 0, 0), (Op.POWN, 0, 1)], np.int32)

    pipe = _kernel.integrate(*launch())
    return lambda name: {
        "apply_arrays": (_kernel.apply_arrays, [Op.ADD, ones(3), ones(3)]),
        "meet": (_kernel.meet, [ones(3), ones(3)]),
        "centres": (_kernel.centres, [ones(3)]),
        "gain": (_kernel.gain, [ones(3), ones(3)]),
        "matmul": (_kernel.matmul, [ones(2, 3), ones(3, 4)]),
        "form_ranges": (_kernel.form_ranges, [ones(2, 4), ones(3)]),
        "sweep_rows": (_kernel.sweep_rows, [ones(2, 4), ones(2), ones(3)]),
        "choose_pivots": (_kernel.choose_pivots, [np.ones((3, 3)), 1, 0.5]),
        "bridge": (_kernel.bridge, [ones(3), ones(3), ones(3)]),
        "Tape": (Tape, [code(), ones(1), np.array([2], np.int32), 1]),
        "evaluate": (field.evaluate, [ones(1), ones(2, 3)]),
        "hc4": (field.hc4, [ones(1), ones(2, 3), boxes(1, -1), 0.1]),
        "linearise": (field.linearise, [ones(1), ones(2, 3), ones(1, 4), ones(2, 3, 4)]),
        "integrate": (_kernel.integrate, launch()),
        "enclose": (pipe.enclose, [ones(3)]),
        "contract_derivative": (_kernel.contract_derivative, [boxes(0, 1), ones(3, 2), ones(1, 2)]),
        "contract_barriers": (
            _kernel.contract_barriers,
            [field, ones(1), boxes(0, 1), ones(3, 2), True, lambda: False],
        ),
    }[name]


NAMES = [
    "apply_arrays", "meet", "centres", "gain", "matmul", "form_ranges", "sweep_rows", "choose_pivots", "bridge", "Tape",
    "evaluate", "hc4", "linearise", "integrate", "enclose", "contract_derivative", "contract_barriers",
]  # fmt: skip


def array_positions(arguments):
    return [i for i, argument in enumerate(arguments) if isinstance(argument, np.ndarray)]


@pytest.mark.parametrize("name", [name for name in NAMES if name != "choose_pivots"])
@pytest.mark.parametrize("bad", [(math.nan, 1), (1, math.nan), (2, 1), (math.inf, math.inf), (-math.inf, -math.inf)])
def test_a_malformed_interval_is_refused(calls, name, bad):
    for position in array_positions(calls(name)[1]):
        function, arguments = calls(name)
        if arguments[position].dtype == float:
            arguments[position].reshape(-1, 2)[-1] = bad
            with pytest.raises(ValueError):
                function(*arguments)


@pytest.mark.parametrize("name", NAMES)
def test_no_shape_or_type_crashes(calls, name):
    function, arguments = calls(name)
    function(*arguments)
    for position in array_positions(arguments):
        good = calls(name)[1][position]
        variants = [None, "text", np.array(1.0), good[None], good[0], good.T, good[::-1], good.ravel()]
        variants += [good.astype(kind) for kind in (np.float32, bool, object, complex, good.dtype.newbyteorder())]
        for axis, length in enumerate(good.shape):
            variants += [good.take(np.arange(size) % length, axis) for size in (0, length - 1, length + 1)]
        for variant in variants:
            function, arguments = calls(name)
            arguments[position] = variant
            with contextlib.suppress(*REFUSALS), warnings.catch_warnings(action="ignore"):
                function(*arguments)


@pytest.mark.parametrize("name", NAMES)
def test_no_extreme_number_crashes_or_gives_nan(calls, rng, name):
    extremes = [0, 1, -1, 5e-324, -5e-324, 1e-160, 1e160, 1.7e308, -1.7e308, *ENTIRE]
    for _ in range(60):
        function, arguments = calls(name)
        for position in array_positions(arguments):
            array = arguments[position]
            if array.dtype != float:
                array.flat[rng.integers(array.size)] += rng.choice([0, 0, 0, -1, 1, 2**30])
            elif array.shape[-1] == 2 and rng.random() < 0.6:
                rows = array.reshape(-1, 2)
                rows[rng.integers(len(rows))] = np.sort(rng.choice(extremes, 2)) if rng.random() < 0.9 else ENTIRE[::-1]
        with contextlib.suppress(ValueError):
            result = function(*arguments)
            if isinstance(result, Flowpipe):
                result = result.enclose(np.array([ENTIRE, [result.reach[1]] * 2]))
                assert (result[..., 0] <= result[..., 1]).all()
            for array in [*arguments, *(result if isinstance(result, tuple) else [result])]:
                assert not (isinstance(array, np.ndarray) and np.isnan(array).any())


@pytest.mark.parametrize(
    ("name", "position"),
    [("meet", 0), ("sweep_rows", 2), ("hc4", 0), ("hc4", 1), ("contract_derivative", 1), ("contract_barriers", 3)],
)
def test_an_array_that_is_narrowed_in_place_is_never_copied(calls, name, position):
    function, arguments = calls(name)
    good = arguments[position]
    frozen = good.copy()
    frozen.flags.writeable = False
    for variant in (frozen, good.astype(np.float32), np.repeat(good, 2, axis=-1)[..., ::2]):
        arguments[position] = variant
        with pytest.raises(TypeError):
            function(*arguments)


@pytest.mark.parametrize(
    ("code", "outputs"),
    [
        ([(Op.INPUT, 1, 0)], [0]),
        ([(Op.INPUT, -1, 0)], [0]),
        ([(Op.CONSTANT, 1, 0)], [0]),
        ([(Op.NEG, 0, 0)], [0]),
        ([(Op.INPUT, 0, 0), (Op.ADD, 0, 1)], [1]),
        ([(Op.INPUT, 0, 0), (len(Op), 0, 0)], [1]),
        ([(Op.INPUT, 0, 0), (-1, 0, 0)], [1]),
        ([(Op.INPUT, 0, 0), (Op.POWN, 0, 0)], [1]),
        ([(Op.INPUT, 0, 0), (Op.CONSTANT, 0, 0), (Op.POWN, 0, 1)], [2]),
        ([(Op.INPUT, 0, 0)], [1]),
        ([(Op.INPUT, 0, 0)], [-1]),
    ],
)
def test_a_malformed_tape_is_refused(boxes, code, outputs):
    with pytest.raises(ValueError, match="tape"):
        Tape(np.array(code, np.int32), boxes(0.5), np.array(outputs, np.int32), 1)


@pytest.mark.parametrize(
    ("position", "value"),
    [
        (1, [(1, 1), ENTIRE[::-1], (1, 1)]),
        (1, [(1, 1), (1, 1)]),
        (2, [2, 0]),
        (2, [0, 0]),
        (2, [-1, 0]),
        (2, [0, 3]),
        (3, [1, 2.0]),
        (4, [(1, 1), (0, 0)]),
        (4, [(0, 0), (1, math.inf)]),
        (4, [(-1e308, -1e308), (1e308, 1e308)]),
        (10, "abacus"),
    ],
)
def test_a_malformed_launch_is_refused(calls, position, value):
    function, arguments = calls("integrate")
    arguments[position] = value if isinstance(value, str) else np.array(value, arguments[position].dtype)
    with pytest.raises(ValueError):
        function(*arguments)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_an_object_that_was_never_initialised_is_refused(calls):
    function, arguments = calls("integrate")
    blank = Tape.__new__(Tape)
    with pytest.raises(TypeError):
        blank.evaluate(ones(0), ones(1, 0))
    with pytest.raises(TypeError):
        function(blank, *arguments[1:])
    with pytest.raises(TypeError):
        Flowpipe.__new__(Flowpipe).enclose(ones(1))


def test_huge_results_are_refused(flow):
    with pytest.raises(MemoryError):
        _kernel.matmul(ones(2**30, 0), ones(0, 2**30))
    with pytest.raises(MemoryError):
        flow(lambda t, *x: x, [1] * 4000, (0, 1))


def test_a_huge_array_without_entries_is_refused(tape):
    # It takes no memory, so nothing else would keep a loop over its rows from running for years.
    with pytest.raises(ValueError, match="too long"):
        tape(lambda p: [p]).hc4(ones(1), ones(2**50, 0), ones(1), 0.1)


def fail():
    raise KeyError("from the callback")


@pytest.mark.parametrize(("stop", "error"), [(fail, KeyError), (lambda: "no", (RuntimeError, TypeError))])
def test_an_error_in_the_callback_reaches_the_caller(flow, tape, stop, error):
    with pytest.raises(error):
        flow(lambda t, x, y: [y, -x], [0, 1], (0, 1e5), stop=stop)
    instants, cells = np.repeat(np.arange(20001.0), 2).reshape(-1, 2), np.tile([-2.0, 2.0], (40001, 1, 1))
    with pytest.raises(error):
        _kernel.contract_barriers(tape(lambda t, x: [-x]), ones(0), instants, cells, True, stop)
    assert rounds_to_nearest()


def rounds_to_nearest(tiny=1e-30):
    return 1 + tiny == 1 == 1 - tiny


def test_the_callback_rounds_to_nearest(flow):
    seen = []
    flow(lambda t, x, y: [y, -x], [0, 1], (0, 1e5), stop=lambda: seen.append(rounds_to_nearest()) or True)
    assert seen == [True]


@pytest.mark.skipif((platform.system(), platform.machine()) != ("Linux", "x86_64"), reason="needs the codes of fenv.h")
@pytest.mark.parametrize("name", [name for name in NAMES if name != "Tape"])
def test_no_result_depends_on_the_rounding_of_the_caller(calls, name):
    libm = ctypes.CDLL("libm.so.6")

    def result_bytes(mode, seed):
        function, arguments = calls(name)
        rng = np.random.default_rng(seed)
        arrays = [arguments[position] for position in array_positions(arguments)]
        for array in arrays:
            if array.ndim > 1:
                array += rng.random(array.shape) * np.resize([-0.1, 0.1], array.shape)
        libm.fesetround(mode)
        try:
            result = function(*arguments)
        finally:
            libm.fesetround(0)
        if isinstance(result, Flowpipe):
            result = result.enclose(ones(1))
        results = result if isinstance(result, tuple) else [result]
        return [np.array(part).tobytes() for part in (*results, *arrays)]

    for seed in range(4):
        assert all(result_bytes(mode, seed) == result_bytes(0, seed) for mode in (0x400, 0x800, 0xC00))
