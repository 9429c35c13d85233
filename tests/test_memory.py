import errno

import pytest

from pyomo_bilevel_evrp.memory import if_out_of_memory


def caused_by(cause):
    error = ValueError("a step failed")
    error.__cause__ = cause
    return error


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        OSError(errno.ENOMEM, "no room"),
        RuntimeError("can't start new thread"),
        RuntimeError("std::bad_alloc"),
        ImportError("libscip.so: failed to map segment from shared object"),
        caused_by(MemoryError()),
    ],
)
def test_each_form_of_a_lack_of_memory_is_caught(error):
    reactions = []
    with if_out_of_memory(lambda: reactions.append(1)):
        raise error
    assert reactions == [1]


@pytest.mark.parametrize(
    "error",
    [ValueError('No customer is called "out of memory".'), OSError(errno.ENOENT, "out of memory")],
)
def test_other_errors_pass(error):
    with pytest.raises(type(error)), if_out_of_memory(lambda: None):
        raise error
