import pytest


@pytest.fixture
def table(tmp_path):
    def table(content, encoding="utf-8"):
        path = tmp_path / "news.csv"
        path.write_bytes(content.encode(encoding))
        return path

    return table
