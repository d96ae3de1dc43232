"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

TYPES = {"": sa.Text, "real": sa.Double, "integer": sa.Integer, "flag": sa.Boolean}
RESULTS = {
    "observables": ("model observable period value:real source provisional:flag"),
    "history": ("model variable period value:real"),
    "checks": ("stage name series period file severity passed:flag message"),
    "sources": ("series_id release file published basis"),
    "estimates": (
        "model parameter mean:real sd:real p05:real p95:real rhat:real ess:real "
        "geweke:real nse:real autocorrelation:real prior_mean:real prior_sd:real "
        "prior_p05:real prior_p95:real"
    ),
    "fits": ("model sampler converged:flag log_marginal_likelihood:real observables evaluations:integer"),
    "assumptions": ("model name value:real unit source description"),
    "forecasts": ("model scenario variable period central:real p05:real p25:real p50:real p75:real p95:real"),
    "variables": ("model variable label unit"),
    "tracks": ("track period value:real"),
    "shocks": ("model scenario shock label period value:real standardised:real timing"),
    "judgment_size": (
        "model scenario shocks timing tunes:integer jase:real mean_shock:real chi2:real "
        "modesty:real share_removed:real divergence:real effective_sample:real"
    ),
    "judgment_split": ("model scenario shock label chi2:real"),
    "judgments": (
        "scenario judgment_id action kind variable period value:real author reason expires definition"
    ),
    "judgment_effects": ("model scenario judgment_id variable period value:real"),
    "sensitivities": ("model assumption change:real variable period value:real"),
    "notices": ("model scenario severity message"),
    "responses": ("model shock variable horizon:integer central:real p05:real p95:real"),
    "variance_shares": ("model variable horizon:integer shock_group share:real"),
    "decompositions": ("model scenario variable period shock_group value:real"),
    "model_statistics": ("model statistic variable source value:real"),
    "pool_weights": ("model variable horizon:integer weight:real errors:integer"),
    "backtest_origins": ("origin as_of data data_to"),
    "backtest_notices": ("origin forecaster message"),
    "backtest_forecasts": (
        "origin forecaster variable period horizon:integer central:real p05:real p25:real "
        "p50:real p75:real p95:real"
    ),
    "backtest_weights": ("origin model variable horizon:integer weight:real errors:integer"),
    "backtest_errors": (
        "origin forecaster variable period horizon:integer against outcome:real "
        "error:real crps:real pit:real pseudo:flag late:flag"
    ),
    "backtest_scores": (
        "against sample forecaster variable horizon:integer n:integer rmse:real bias:real "
        "crps:real n_bands:integer coverage_50:real coverage_90:real pit_mean:real "
        "pit_sd:real n_pseudo:integer n_late:integer"
    ),
    "backtest_comparisons": (
        "against sample forecaster rival variable horizon:integer n:integer rmse:real "
        "rival_rmse:real ratio:real dm:real p_value:real"
    ),
}


def upgrade() -> None:
    _create_records()
    for name, columns in RESULTS.items():
        _create_result(name, columns)
    op.create_index("ix_audit_subject_subject_id_action", "audit", ["subject", "subject_id", "action"])
    op.create_index("ix_forecasts_variable_period", "forecasts", ["variable", "period"])
    op.create_index("ix_release_dates_release_id", "release_dates", ["release_id"])
    op.create_index("ix_series_folded_name", "series", ["folded_name"])
    op.create_index("ix_series_name", "series", ["name"])
    op.create_index("ix_version_steps_step_id", "version_steps", ["step_id"])


def _create_result(table: str, columns: str) -> None:
    op.create_table(
        table,
        sa.Column("step_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        *(
            sa.Column(name, TYPES[kind]())
            for name, _, kind in (word.partition(":") for word in columns.split())
        ),
        sa.ForeignKeyConstraint(["step_id"], ["steps.id"], name=f"fk_{table}_step_id"),
        sa.PrimaryKeyConstraint("step_id", "line", name=f"pk_{table}"),
        sqlite_with_rowid=False,
    )


def _create_records() -> None:
    op.create_table(
        "audit",
        sa.Column("entry", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("subject_id", sa.Integer(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("details", sa.Text(), nullable=False),
        sa.Column("previous", sa.Text(), nullable=False),
        sa.Column("hash", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("entry", name="pk_audit"),
    )
    op.create_table(
        "audit_heads",
        sa.Column("entry", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("hash", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("entry", name="pk_audit_heads"),
    )
    op.create_table(
        "releases",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("publisher", sa.Text(), nullable=False),
        sa.Column("format", sa.Text(), nullable=False),
        sa.Column("ingested_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_releases"),
        sa.UniqueConstraint("key", name="uq_releases_key"),
    )
    op.create_table(
        "steps",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("tables", sa.Text(), nullable=False),
        sa.Column("details", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_steps"),
        sa.UniqueConstraint("key", name="uq_steps_key"),
    )
    op.create_table(
        "versions",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("purpose", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("country", sa.Text(), nullable=False),
        sa.Column("as_of", sa.Date(), nullable=False),
        sa.Column("simulated", sa.Boolean(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("steps", sa.Text(), nullable=False),
        sa.Column("inputs", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_versions"),
        sa.UniqueConstraint("purpose", "name", "version", name="uq_versions_purpose_name_version"),
    )
    op.create_table(
        "release_dates",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("release_id", sa.Integer(), nullable=False),
        sa.Column("published", sa.Date(), nullable=False),
        sa.Column("basis", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["release_id"], ["releases.id"], name="fk_release_dates_release_id"),
        sa.PrimaryKeyConstraint("id", name="pk_release_dates"),
    )
    op.create_table(
        "series",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("release_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("folded_name", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("frequency", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["release_id"], ["releases.id"], name="fk_series_release_id"),
        sa.PrimaryKeyConstraint("id", name="pk_series"),
        sa.UniqueConstraint("release_id", "name", "kind", name="uq_series_release_id_name_kind"),
    )
    op.create_table(
        "step_arrays",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("step_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["step_id"], ["steps.id"], name="fk_step_arrays_step_id"),
        sa.PrimaryKeyConstraint("id", name="pk_step_arrays"),
        sa.UniqueConstraint("step_id", "name", name="uq_step_arrays_step_id_name"),
    )
    op.create_table(
        "version_steps",
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("step_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["step_id"], ["steps.id"], name="fk_version_steps_step_id"),
        sa.ForeignKeyConstraint(["version_id"], ["versions.id"], name="fk_version_steps_version_id"),
        sa.PrimaryKeyConstraint("version_id", "step_id", name="pk_version_steps"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "observations",
        sa.Column("series_id", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name="fk_observations_series_id"),
        sa.PrimaryKeyConstraint("series_id", "date", name="pk_observations"),
        sqlite_with_rowid=False,
    )
