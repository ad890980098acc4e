import pytest

from fin_monitor.exceptions import InputError
from fin_monitor.sources.files import ReadOptions, read_file


@pytest.fixture
def read(tmp_path):
    def read(content, name="export.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path, ReadOptions(**options))

    return read


@pytest.fixture
def refusal(read):
    def refusal(content, **options):
        with pytest.raises(InputError) as caught:
            read(content, **options)
        return str(caught.value)

    return refusal
