"""A job's files are published together, or not at all."""

import shutil
from pathlib import Path

import pytest
from interrupts import files_in, interrupt, points_of

from pulse_bmi.output.atomic import independently, job, remove, replacing, staged_job
from pulse_bmi.output.files import write_text

OLD = {"out/a": b"old", "out/stale": b"old", "out/state": b"old"}
NEW = {"out/a": b"new", "out/b": b"new", "out/state": b"new"}


def put_back():
    shutil.rmtree("out", ignore_errors=True)
    Path("out").mkdir()
    for name, content in OLD.items():
        Path(name).write_bytes(content)


def save(text):
    with replacing(Path("out/state"), is_restart=True) as scratch:
        scratch.write_text(text)


def write_all():
    save("on the way")
    save("new")
    job(write_text)(Path("out/a"), "new")
    remove(Path("out/stale"))
    write_text(Path("out/b"), "new")


def no_link(*paths):
    raise OSError("this file system has no links")


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("kind", [job, staged_job])
def test_an_interrupt_at_any_line_leaves_the_old_files_or_the_new(kind, has_links, monkeypatch):
    if not has_links:
        monkeypatch.setattr("os.link", no_link)
    put_back()
    points = points_of(kind(write_all), "output", visits=20)
    assert files_in("out") == NEW
    for point in points:
        put_back()
        assert interrupt(kind(write_all), point)
        assert files_in("out") in (OLD, NEW), point


def test_the_restart_file_is_moved_last(monkeypatch):
    put_back()
    moved, replace = [], Path.replace
    monkeypatch.setattr(Path, "replace", lambda a, b: (moved.append(b.name), replace(a, b)))
    job(write_all)()
    assert moved == ["a", "b", "state"]


def test_a_file_that_is_written_again_and_again_has_one_draft():
    @job
    def daily():
        for day in range(5):
            save(str(day))
        return len(files_in("out"))

    assert daily() == 1
    assert files_in("out") == {"out/state": b"4"}


def test_an_inner_job_that_fails_adds_nothing_to_one_that_goes_on():
    @job
    def failing():
        write_all()
        raise ValueError

    @job
    def outer():
        write_text(Path("out/a"), "mine")
        with pytest.raises(ValueError):
            failing()

    put_back()
    outer()
    assert files_in("out") == OLD | {"out/a": b"mine"}


def test_a_staged_job_reads_its_files_and_a_checkpoint_outlasts_it():
    @staged_job
    def failing():
        job(write_all)()
        assert Path("out/a").read_text() == "new"
        independently(lambda: write_text(Path("out/checkpoint"), "kept"))
        raise ValueError

    put_back()
    with pytest.raises(ValueError):
        failing()
    assert files_in("out") == OLD | {"out/checkpoint": b"kept"}
