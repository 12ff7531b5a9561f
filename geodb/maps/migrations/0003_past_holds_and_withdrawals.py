"""Find the holds and withdrawals that only the jobs and the maps' history record."""

from django.db import migrations

# A job gives these two reasons without any gate having failed.
HOLDS = """
    INSERT INTO maps_hold (version_id, reasons)
    SELECT DISTINCT ON (version_id) version_id, held_because FROM maps_job
    WHERE version_id IS NOT NULL AND NOT held_because <@ ARRAY[
        'The schedule leaves publishing to a curator.',
        'Another run made this version, and a schedule publishes only its own.'
    ]
    ORDER BY version_id, id
"""

# A version is withdrawn if, the last time that it was the published one, none followed it.
WITHDRAWALS = """
    WITH steps AS (
        SELECT pgh_id, pgh_created_at, pgh_context_id, published_id,
            lag(published_id) OVER (PARTITION BY id ORDER BY pgh_id) AS was_published_id
        FROM maps_mapevent
    ), endings AS (
        SELECT DISTINCT ON (was_published_id) * FROM steps
        WHERE was_published_id IS DISTINCT FROM published_id
        ORDER BY was_published_id, pgh_id DESC
    )
    UPDATE maps_publication SET withdrawn_at = endings.pgh_created_at,
        withdrawn_by = coalesce(context.metadata ->> 'username', 'unknown')
    FROM endings LEFT JOIN pghistory_context context ON context.id = endings.pgh_context_id
    WHERE version_id = endings.was_published_id AND endings.published_id IS NULL
        AND NOT EXISTS (SELECT FROM maps_map WHERE published_id = endings.was_published_id)
"""


class Migration(migrations.Migration):
    dependencies = [("maps", "0002_public_access_and_renames")]

    operations = [migrations.RunSQL([HOLDS, WITHDRAWALS], migrations.RunSQL.noop)]
