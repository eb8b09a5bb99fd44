"""Copying every row from one database to an empty one, of the same kind or not."""

from sqlalchemy import Connection, Table, insert, select, text, update

from vitalcase.storage.tables import assessments, metadata

BATCH_ROWS = 500


def is_empty(connection: Connection) -> bool:
    return not any(connection.execute(select(t).limit(1)).first() for t in metadata.sorted_tables)


def copy_rows(source: Connection, target: Connection) -> dict[str, int]:
    """With their ids, inside the callers' transactions. Gives the number of rows by table."""
    counts = {table.name: _copy(source, target, table) for table in metadata.sorted_tables}
    links = select(*assessments.c["id", "replaced_by"])
    for key, later in source.execute(links.where(assessments.c.replaced_by.is_not(None))).all():
        target.execute(update(assessments).filter_by(id=key).values(replaced_by=later))
    for table in metadata.sorted_tables:
        # The audit log names erased rows by id, so no id may be given out again.
        if "id" in table.c and (last_id := _last_id(source, table)):
            _continue_after(target, table, last_id)
    return counts


def _copy(source: Connection, target: Connection, table: Table) -> int:
    # An assessment points to the one that replaced it, which is not there yet.
    columns = [column for column in table.c if column is not assessments.c.replaced_by]
    query = select(*columns).order_by(*table.primary_key).execution_options(yield_per=BATCH_ROWS)
    count = 0
    with source.execute(query) as found:
        for rows in found.mappings().partitions():
            target.execute(insert(table), [dict(row) for row in rows])
            count += len(rows)
    return count


def _last_id(connection: Connection, table: Table) -> int | None:
    query = (
        "SELECT seq FROM sqlite_sequence WHERE name = :name"
        if connection.dialect.name == "sqlite"
        else "SELECT pg_sequence_last_value(CAST(pg_get_serial_sequence(:name, 'id') AS regclass))"
    )
    return connection.scalar(text(query), {"name": table.name})


def _continue_after(connection: Connection, table: Table, last_id: int) -> None:
    statements = ["SELECT setval(pg_get_serial_sequence(:name, 'id'), :last)"]
    if connection.dialect.name == "sqlite":
        statements = [
            "DELETE FROM sqlite_sequence WHERE name = :name",
            "INSERT INTO sqlite_sequence VALUES (:name, :last)",
        ]
    for statement in statements:
        connection.execute(text(statement), {"name": table.name, "last": last_id})
