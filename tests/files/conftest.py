import pytest

from celadon import read_instance


@pytest.fixture
def read(tmp_path):
    def read(content, name="jobs.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_instance(tmp_path / name, **{"learning_rate": 0.8} | options)

    return read
