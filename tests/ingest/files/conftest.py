import pytest

from ingest.files.options import FileOptions
from ingest.files.reading import read_files
from tests.support.sites import instant, site_from


@pytest.fixture
def load(tmp_path):
    """Reads a log for a meter whose 1 pu is 200 V, and gives its messages and all that was remarked."""

    def load_log(content, meter="", **options):
        site = site_from(
            'network = {id = "n", timezone = "UTC"}\n'
            f'meters = [{{id = "pcc", nominal_kv = 0.38, reference_v = 200{meter}}}]'
        )
        path, remarks = tmp_path / "log.csv", []
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        chosen = FileOptions(remark=remarks.append, **options)
        return list(read_files([path], site.decoder, chosen, instant("2026-12-01T00:00"))), "\n".join(remarks)

    return load_log
