import re

import pytest

import holtercloud
from harness.archives import cli
from holtercloud.archive import integrity, layout
from holtercloud.archive.store import Store


def test_names_are_safe_and_differ_even_in_letter_case():
    ids = ["a/b", "a_b", "A/B", "../x", "été 1", "*", "x" * 500, "x" * 501]
    slugs = [layout.slug(one) for one in ids]
    assert len({slug.lower() for slug in slugs}) == len(ids)
    assert all(re.fullmatch(r"[A-Za-z0-9][\w-]{1,80}", slug, re.ASCII) for slug in slugs)


def test_a_folder_with_other_things_is_not_made_an_archive(tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(holtercloud.ArchiveError, match=r"not empty \(it holds thesis.tex\)"):
        layout.create_store(tmp_path)
    with pytest.raises(holtercloud.ArchiveError, match="not a holtercloud archive"):
        holtercloud.open_archive(tmp_path)
    with pytest.raises(holtercloud.ArchiveError, match=r"thesis\.tex"):
        layout.create_store(tmp_path / "thesis.tex")


def test_a_whole_folder_is_written_again_if_an_object_is_lost(tmp_path, monkeypatch):
    store, losses, write = Store(str(tmp_path)), ["f/a"], Store.write

    def forgetful(self, path, content):
        losses.remove(path) if path in losses else write(self, path, content)

    monkeypatch.setattr(Store, "write", forgetful)
    integrity.write_sealed(store, "f", {"a": b"1", "b": b"2"})
    assert (losses, store.read("f/a")) == ([], b"1")


def test_a_folder_that_lost_an_object_is_not_sealed(tmp_path):
    store = Store(str(tmp_path))
    checksums = integrity.write_files(store, "f", {"a": b"1", "b": b"2"})
    store.delete(["f/b"])
    with pytest.raises(holtercloud.ArchiveError, match="f/b was deleted"):
        integrity.seal(store, "f", checksums)


def test_a_missing_bucket_is_named_and_not_made(s3_server):
    for _ in range(2):
        with pytest.raises(holtercloud.ArchiveError, match="there is no bucket 'absent'"):
            layout.create_store("s3://absent/archive")


def test_wrong_credentials_are_named_and_not_shown(simulated, s3_url, monkeypatch):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong-secret")
    done = cli("ingest", simulated, s3_url)
    assert done.returncode == 2
    assert s3_url in done.stderr
    assert "check the AWS credentials" in done.stderr
    assert "wrong-secret" not in done.stderr


def test_credentials_in_a_url_are_refused_and_not_repeated():
    with pytest.raises(holtercloud.SettingsError, match="s3://bucket/a: credentials") as caught:
        holtercloud.open_archive("s3://key:secret@bucket/a")
    assert "secret" not in str(caught.value)
