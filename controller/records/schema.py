"""The database's tables, and the steps that bring an older file up to date."""

import sqlite3
from contextlib import closing

APPLICATION_ID = 0x53484544  # "SHED"

# Step n takes a file from version n - 1 to version n. A released step never changes.
MIGRATIONS = (
    """
    CREATE TABLE runs (
        id INTEGER PRIMARY KEY,
        run_id TEXT NOT NULL UNIQUE,
        station TEXT NOT NULL,
        sequence TEXT NOT NULL,
        vehicle TEXT NOT NULL,
        simulated INTEGER NOT NULL,
        started_utc TEXT NOT NULL,
        verdict TEXT,
        reason TEXT,
        last_digest BLOB
    );
    CREATE INDEX runs_open ON runs (station) WHERE verdict IS NULL;
    CREATE INDEX runs_by_vehicle ON runs (vehicle);
    CREATE TABLE samples (
        run INTEGER NOT NULL REFERENCES runs,
        number INTEGER NOT NULL,
        t_s REAL NOT NULL,
        signals BLOB NOT NULL,
        digest BLOB NOT NULL
    );
    CREATE UNIQUE INDEX samples_by_time ON samples (run, t_s);
    CREATE TABLE events (
        run INTEGER NOT NULL REFERENCES runs,
        number INTEGER NOT NULL,
        t_s REAL NOT NULL,
        utc TEXT NOT NULL,
        kind TEXT NOT NULL,
        detail TEXT NOT NULL,
        digest BLOB NOT NULL,
        PRIMARY KEY (run, number)
    );
    CREATE INDEX events_calibrations ON events (run)
        WHERE kind = 'step_judged' AND instr(detail, '"calibration"');
    CREATE TABLE station_log (
        id INTEGER PRIMARY KEY,
        station TEXT NOT NULL,
        utc TEXT NOT NULL,
        kind TEXT NOT NULL,
        detail TEXT NOT NULL
    );
    CREATE INDEX station_log_by_kind ON station_log (station, kind, id);
    """,
    # From here on a sample may be packed; see `packing`. Those that are stored stay as they are,
    # so the step only raises the version, which keeps out a release that cannot unpack them.
    "",
)
VERSION = len(MIGRATIONS)
PACKED_FROM = 2
_USABLE_FROM = 1
"""A file of this version or a later one can be read and added to as it is."""

_WAIT_S = 10


def open_database(uri: str, *, upgrade: bool) -> tuple[sqlite3.Connection, int]:
    """Open the database, and return the connection and the file's version.

    Without `upgrade`, an older file that is still usable is not migrated. Raises ValueError, with
    the file untouched, if it is not a shedctl database or is from a later release.
    """
    connection = sqlite3.connect(uri, timeout=_WAIT_S, uri=True)
    try:
        if _version(connection) < _USABLE_FROM:
            _migrate(connection)
        version = _version(connection)
    except BaseException:
        connection.close()
        raise
    if version == VERSION or not upgrade:
        return connection, version
    connection.close()
    _migrate_unless_in_use(uri)
    return open_database(uri, upgrade=False)


def _migrate_unless_in_use(uri: str) -> None:
    """Migrate the file, unless it is in use: an earlier release would lose the test it records."""
    with closing(sqlite3.connect(uri, timeout=0, uri=True)) as alone:
        alone.execute("PRAGMA locking_mode = EXCLUSIVE")
        try:
            _migrate(alone)
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_READONLY):
                raise


def _migrate(connection: sqlite3.Connection) -> None:
    connection.execute("PRAGMA journal_mode = WAL")
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        for script in MIGRATIONS[_version(connection) :]:
            for statement in script.split(";"):
                connection.execute(statement)
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {VERSION}")


def _version(connection: sqlite3.Connection) -> int:
    version, application, tables = connection.execute(
        "SELECT user_version, application_id, (SELECT count(*) FROM sqlite_schema)"
        " FROM pragma_user_version, pragma_application_id"
    ).fetchone()
    if tables and application != APPLICATION_ID:
        raise ValueError("is not a shedctl database; choose another --data folder")
    if version > VERSION:
        raise ValueError(
            f"has format {version}, and this release reads up to {VERSION}; upgrade shedctl"
        )
    return int(version)
