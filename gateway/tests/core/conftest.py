import shutil

import pytest

from gateway.tests.core.support import Webhook, postgresql_server
from polewatch_gateway.archive.database import FILE_NAME, open_archive


@pytest.fixture(scope="session")
def new_database(free_port):
    with postgresql_server(free_port()) as make:
        yield make


@pytest.fixture(scope="session")
def empty_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("empty")
    open_archive(folder, create=True).close()
    return folder / FILE_NAME


@pytest.fixture
def new_archive(empty_file, tmp_path_factory):
    """Makes empty SQLite archives, without migrating each."""

    def make():
        folder = tmp_path_factory.mktemp("archive")
        shutil.copy(empty_file, folder)
        return open_archive(folder)

    return make


@pytest.fixture
def archive(new_archive):
    with new_archive() as opened:
        yield opened


@pytest.fixture(params=["sqlite", "postgresql"])
def any_archive(request, new_archive, tmp_path):
    on_sqlite = request.param == "sqlite"
    url = None if on_sqlite else request.getfixturevalue("new_database")()
    with new_archive() if on_sqlite else open_archive(tmp_path, url, create=True) as opened:
        yield opened


@pytest.fixture
def webhook(free_port):
    with Webhook(free_port()) as hook:
        yield hook
