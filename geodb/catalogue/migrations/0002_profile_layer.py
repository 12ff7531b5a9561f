import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("catalogue", "0001_initial")]

    operations = [
        # The table keeps its name, which is also what the history calls its rows.
        migrations.AlterModelTable("layer", "catalogue_layer"),
        migrations.RenameModel("Layer", "ProfileLayer"),
        migrations.AlterModelOptions(
            "profilelayer", {"ordering": ["top_m"], "verbose_name": "layer"}
        ),
        migrations.AlterField(
            "dataset",
            "bedrock_vs_mps",
            models.FloatField(
                default=700.0,
                help_text="Without a logged depth, bedrock starts where Vs stays above this.",
                verbose_name="bedrock Vs (m/s)",
            ),
        ),
        # Triggers are named after the model, so they are made again, unchanged.
        pgtrigger.migrations.RemoveTrigger(
            model_name="profilelayer",
            name="stays_put",
        ),
        pgtrigger.migrations.RemoveTrigger(
            model_name="profilelayer",
            name="history_insert",
        ),
        pgtrigger.migrations.RemoveTrigger(
            model_name="profilelayer",
            name="history_update",
        ),
        pgtrigger.migrations.RemoveTrigger(
            model_name="profilelayer",
            name="history_delete",
        ),
        pgtrigger.migrations.RemoveTrigger(
            model_name="profilelayer",
            name="fits_profile",
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="profilelayer",
            trigger=pgtrigger.compiler.Trigger(
                name="stays_put",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."id" IS DISTINCT FROM (NEW."id") OR OLD."profile_id" IS DISTINCT FROM (NEW."profile_id"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="4046e5db82dad0909ecd691bd09fdb3f1558ce41",
                    operation="UPDATE",
                    pgid="pgtrigger_stays_put_fa6fe",
                    table="catalogue_layer",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="profilelayer",
            trigger=pgtrigger.compiler.Trigger(
                name="history_insert",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="EXECUTE $query$ WITH who AS MATERIALIZED ( SELECT coalesce(nullif(current_setting('pghistory.context_metadata', true), '')::jsonb ->> 'username', session_user) AS username, CASE WHEN nullif(current_setting('pghistory.context_metadata', true), '')::jsonb IS NULL THEN 'database' ELSE coalesce(nullif(current_setting('pghistory.context_metadata', true), '')::jsonb ->> 'via', 'python') END AS via, coalesce(nullif(current_setting('pghistory.context_id', true), ''), pg_current_xact_id()::text) AS batch, nullif(current_setting('geodb.import_id', true), '')::bigint AS import_id ), logged AS ( INSERT INTO catalogue_change (at, username, via, batch, source_import_id, part, action, dataset_id, site_id, profile_id, before, after) SELECT statement_timestamp(), who.username, who.via, who.batch, who.import_id, 'layer', 'insert', coalesce(s.dataset_id, (SELECT c.dataset_id FROM catalogue_change c WHERE c.profile_id = g.owner LIMIT 1)), coalesce(p.site_id, (SELECT c.site_id FROM catalogue_change c WHERE c.profile_id = g.owner LIMIT 1)), g.owner, g.before, g.after FROM (SELECT profile_id, NULL::jsonb, json_agg(new_rows)::jsonb FROM new_rows GROUP BY 1) g (owner, before, after) LEFT JOIN catalogue_profile p ON p.id = g.owner LEFT JOIN catalogue_site s ON s.id = p.site_id CROSS JOIN who ORDER BY g.owner RETURNING dataset_id, site_id ) INSERT INTO catalogue_stale (scope, dataset_id, site_id) SELECT 'site', dataset_id, site_id FROM logged WHERE site_id IS NOT NULL $query$; RETURN NULL;",
                    hash="a6ce00fc5fda1c10fbf1bde4840a3e9e1937b157",
                    level="STATEMENT",
                    operation="INSERT",
                    pgid="pgtrigger_history_insert_2a667",
                    referencing="REFERENCING NEW TABLE AS new_rows ",
                    table="catalogue_layer",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="profilelayer",
            trigger=pgtrigger.compiler.Trigger(
                name="history_update",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="EXECUTE $query$ WITH who AS MATERIALIZED ( SELECT coalesce(nullif(current_setting('pghistory.context_metadata', true), '')::jsonb ->> 'username', session_user) AS username, CASE WHEN nullif(current_setting('pghistory.context_metadata', true), '')::jsonb IS NULL THEN 'database' ELSE coalesce(nullif(current_setting('pghistory.context_metadata', true), '')::jsonb ->> 'via', 'python') END AS via, coalesce(nullif(current_setting('pghistory.context_id', true), ''), pg_current_xact_id()::text) AS batch, nullif(current_setting('geodb.import_id', true), '')::bigint AS import_id ), logged AS ( INSERT INTO catalogue_change (at, username, via, batch, source_import_id, part, action, dataset_id, site_id, profile_id, before, after) SELECT statement_timestamp(), who.username, who.via, who.batch, who.import_id, 'layer', 'update', coalesce(s.dataset_id, (SELECT c.dataset_id FROM catalogue_change c WHERE c.profile_id = g.owner LIMIT 1)), coalesce(p.site_id, (SELECT c.site_id FROM catalogue_change c WHERE c.profile_id = g.owner LIMIT 1)), g.owner, g.before, g.after FROM (SELECT new_rows.profile_id, json_agg(old_rows)::jsonb, json_agg(new_rows)::jsonb FROM old_rows JOIN new_rows USING (id) WHERE old_rows IS DISTINCT FROM new_rows GROUP BY 1) g (owner, before, after) LEFT JOIN catalogue_profile p ON p.id = g.owner LEFT JOIN catalogue_site s ON s.id = p.site_id CROSS JOIN who ORDER BY g.owner RETURNING dataset_id, site_id ) INSERT INTO catalogue_stale (scope, dataset_id, site_id) SELECT 'site', dataset_id, site_id FROM logged WHERE site_id IS NOT NULL $query$; RETURN NULL;",
                    hash="888967c70d547e77d928d0b375273bd34c96504d",
                    level="STATEMENT",
                    operation="UPDATE",
                    pgid="pgtrigger_history_update_e108d",
                    referencing="REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ",
                    table="catalogue_layer",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="profilelayer",
            trigger=pgtrigger.compiler.Trigger(
                name="history_delete",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="EXECUTE $query$ WITH who AS MATERIALIZED ( SELECT coalesce(nullif(current_setting('pghistory.context_metadata', true), '')::jsonb ->> 'username', session_user) AS username, CASE WHEN nullif(current_setting('pghistory.context_metadata', true), '')::jsonb IS NULL THEN 'database' ELSE coalesce(nullif(current_setting('pghistory.context_metadata', true), '')::jsonb ->> 'via', 'python') END AS via, coalesce(nullif(current_setting('pghistory.context_id', true), ''), pg_current_xact_id()::text) AS batch, nullif(current_setting('geodb.import_id', true), '')::bigint AS import_id ), logged AS ( INSERT INTO catalogue_change (at, username, via, batch, source_import_id, part, action, dataset_id, site_id, profile_id, before, after) SELECT statement_timestamp(), who.username, who.via, who.batch, who.import_id, 'layer', 'delete', coalesce(s.dataset_id, (SELECT c.dataset_id FROM catalogue_change c WHERE c.profile_id = g.owner LIMIT 1)), coalesce(p.site_id, (SELECT c.site_id FROM catalogue_change c WHERE c.profile_id = g.owner LIMIT 1)), g.owner, g.before, g.after FROM (SELECT profile_id, json_agg(old_rows)::jsonb, NULL::jsonb FROM old_rows GROUP BY 1) g (owner, before, after) LEFT JOIN catalogue_profile p ON p.id = g.owner LEFT JOIN catalogue_site s ON s.id = p.site_id CROSS JOIN who ORDER BY g.owner RETURNING dataset_id, site_id ) INSERT INTO catalogue_stale (scope, dataset_id, site_id) SELECT 'site', dataset_id, site_id FROM logged WHERE site_id IS NOT NULL $query$; RETURN NULL;",
                    hash="6959ce660002d65448dbf66dfb5819738c79c148",
                    level="STATEMENT",
                    operation="DELETE",
                    pgid="pgtrigger_history_delete_eff40",
                    referencing="REFERENCING OLD TABLE AS old_rows ",
                    table="catalogue_layer",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="profilelayer",
            trigger=pgtrigger.compiler.Trigger(
                name="fits_profile",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE misfit boolean;",
                    func="EXECUTE $query$ SELECT count(*) > 0 FROM catalogue_profile WHERE id IN (SELECT profile_id FROM new_rows) AND kind NOT IN ('layers') $query$ INTO misfit; IF misfit THEN RAISE check_violation USING MESSAGE = 'These rows belong in a profile of kind layers.'; END IF; RETURN NULL;",
                    hash="b278a615ef1080c2cd21f335606e6ecca6e3153d",
                    level="STATEMENT",
                    operation="INSERT",
                    pgid="pgtrigger_fits_profile_bb37b",
                    referencing="REFERENCING NEW TABLE AS new_rows ",
                    table="catalogue_layer",
                    when="AFTER",
                ),
            ),
        ),
    ]
