"""Run the archive's Alembic revisions."""

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy.schema import CreateSchema

from geodb.archive import revisions_path
from geodb.archive.engine import engine
from geodb.archive.tables import SCHEMA


def upgrade(revision: str = "head") -> None:
    with engine().begin() as connection:
        connection.execute(CreateSchema(SCHEMA, if_not_exists=True))
    command.upgrade(alembic_config(), revision)


def is_current() -> bool:
    return applied_revision() == known_revisions()[0]


def applied_revision() -> str | None:
    with engine().connect() as connection:
        context = MigrationContext.configure(connection, opts={"version_table_schema": SCHEMA})
        return context.get_current_revision()


def known_revisions() -> list[str]:
    """List the archive's revisions, newest first."""
    scripts = ScriptDirectory.from_config(alembic_config()).walk_revisions()
    return [script.revision for script in scripts]


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(revisions_path()).replace("%", "%%"))
    return config
