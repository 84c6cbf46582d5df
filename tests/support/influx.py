"""A real InfluxDB 1.x, and queries on it."""

import httpx

from tests.support.processes import DEADLINE_S, LOOPBACK, Server, free_port, require

CONFIG = """
reporting-enabled = false  # Debian's name for the next setting
reporting-disabled = true
bind-address = "{host}:{backup_port}"
[meta]
dir = "{folder}/meta"
[data]
dir = "{folder}/data"
wal-dir = "{folder}/wal"
query-log-enabled = false
[monitor]
store-enabled = false
[subscriber]
enabled = false
[continuous_queries]
enabled = false
[logging]
level = "warn"
[http]
bind-address = "{host}:{port}"
log-enabled = false
{settings}
"""


class InfluxDB(Server):
    """`settings` are further lines of its [http] table. The database is not created until `create()`."""

    def __init__(self, folder, settings="", database="sagwatch"):
        config = folder / "influxdb.conf"
        super().__init__(folder, [require("influxd"), "run", "-config", config])
        self.port = free_port()
        self.database = database
        self.base_url = f"http://{LOOPBACK}:{self.port}"
        self.http = httpx.Client(base_url=self.base_url, timeout=DEADLINE_S, trust_env=False)
        config.write_text(
            CONFIG.format(
                host=LOOPBACK, port=self.port, backup_port=free_port(), folder=folder, settings=settings
            )
        )

    @property
    def url(self):
        """The value of `--influx`."""
        return f"{self.base_url}/{self.database}"

    def ready(self):
        try:
            return self.http.get("/ping").is_success
        except httpx.TransportError:
            return False

    def create(self):
        self.series(f'CREATE DATABASE "{self.database}"')

    def write(self, lines):
        """Writes line protocol, with times in nanoseconds."""
        answer = self.http.post("/write", params={"db": self.database}, content=lines)
        assert answer.is_success, answer.text

    def series(self, influxql):
        """The series of one statement as InfluxDB gives them, with times in microseconds."""
        answer = self.http.post("/query", params={"db": self.database, "epoch": "u"}, data={"q": influxql})
        assert answer.is_success, f"{influxql}: {answer.text}"
        (result,) = answer.json()["results"]
        if result.get("error", "").startswith("database not found"):
            return []
        assert "error" not in result, f"{influxql}: {result['error']}"
        return result.get("series", [])

    def query(self, influxql):
        """One dictionary a row, with its tags. There are none while the database does not exist."""
        return [
            series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
            for series in self.series(influxql)
            for row in series.get("values", [])
        ]

    def __exit__(self, *_):
        self.http.close()
        self.kill()
