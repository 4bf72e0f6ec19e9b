import copy
import json
import pickle

import pytest

from onesided import InputError, SmallSampleWarning
from onesided.base.errors import warn
from onesided.base.messages import Message, Note, Option, PythonOnly


def flag(option):
    return f"--{option.name}"


def test_users_text_is_never_taken_for_an_option():
    inner = Message("set ", Option("nested", True), PythonOnly(" or pass None"))
    message = Message("The label nested=True repeats; ", inner, ".")
    assert message == "The label nested=True repeats; set nested=True or pass None."
    assert message.spelled(flag) == "The label nested=True repeats; set --nested."
    assert message.options == (Option("nested", True),)


@pytest.mark.parametrize("carry", [copy.deepcopy, lambda item: pickle.loads(pickle.dumps(item))])
def test_notes_and_errors_reach_another_process_whole(carry):
    note = carry(Note("Lower ", Option("n_boot"), code="limit", severity="warning"))
    assert (note, note.code, note.severity) == ("Warning: Lower n_boot", "limit", "warning")
    assert note.spelled(flag) == "Warning: Lower --n_boot"
    assert json.dumps(note) == '"Warning: Lower n_boot"'
    error = carry(InputError("Lower ", Option("n_boot"), code="limit"))
    assert (str(error), error.code, error.message.spelled(flag)) == (
        "Lower n_boot",
        "limit",
        "Lower --n_boot",
    )


def test_a_warning_carries_the_note_that_it_returns():
    with pytest.warns(SmallSampleWarning, match="^Too few") as caught:
        note = warn("Too few lots.", code="small-sample", category=SmallSampleWarning)
    assert caught[0].message.note == note == "Warning: Too few lots."
    assert note.code == "small-sample"
