"""The tables of the first release."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "alerts",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("node", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("severity", sa.Text(), nullable=False),
        sa.Column("measured", sa.BigInteger(), nullable=False),
        sa.Column("raised", sa.BigInteger(), nullable=False),
        sa.Column("cleared", sa.BigInteger()),
        sa.Column("acknowledged", sa.BigInteger()),
        sa.Column("acknowledged_by", sa.Text()),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("advice", sa.Text(), nullable=False),
        sa.Column("facts", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("alerts_of_pole", "alerts", ["node", "id"])
    op.create_index("alerts_open", "alerts", ["cleared", "node"])
    op.create_table(
        "events",
        sa.Column("node", sa.Text(), nullable=False),
        sa.Column("start", sa.BigInteger(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("duration_s", sa.Double(), nullable=False),
        sa.Column("facts", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("node", "start", "kind", "subject"),
    )
    op.create_table(
        "histograms",
        sa.Column("node", sa.Text(), nullable=False),
        sa.Column("stream", sa.Text(), nullable=False),
        sa.Column("retired", sa.Boolean(), nullable=False),
        sa.Column("seq", sa.BigInteger(), nullable=False),
        sa.Column("start", sa.BigInteger(), nullable=False),
        sa.Column("counts", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("node", "stream", "retired"),
    )
    op.create_table(
        "mode_rollups",
        sa.Column("node", sa.Text(), nullable=False),
        sa.Column("span", sa.Text(), nullable=False),
        sa.Column("start", sa.BigInteger(), nullable=False),
        sa.Column("axis", sa.Text(), nullable=False),
        sa.Column("band", sa.Integer(), nullable=False),
        sa.Column("estimates", sa.Double(), nullable=False),
        sa.Column("frequency_hz_sum", sa.Double(), nullable=False),
        sa.Column("damping_estimates", sa.Double(), nullable=False),
        sa.Column("damping_ratio_sum", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("node", "span", "start", "axis", "band"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "notifications",
        sa.Column("alert_id", sa.BigInteger(), nullable=False),
        sa.Column("target", sa.Text(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("sent", sa.BigInteger()),
        sa.PrimaryKeyConstraint("alert_id", "target"),
    )
    op.create_index("notifications_waiting", "notifications", ["sent", "target"])
    op.create_table(
        "pending",
        sa.Column("node", sa.Text(), nullable=False),
        sa.Column("summary_id", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("node", "summary_id"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "poles",
        sa.Column("node", sa.Text(), nullable=False),
        sa.Column("asset_number", sa.Text()),
        sa.Column("location", sa.Text()),
        sa.Column("edits", sa.JSON()),
        sa.Column("first_heard", sa.BigInteger(), nullable=False),
        sa.Column("last_heard", sa.BigInteger(), nullable=False),
        sa.Column("online", sa.Boolean()),
        sa.Column("profile", sa.Text()),
        sa.Column("about", sa.JSON()),
        sa.Column("health", sa.JSON()),
        sa.Column("stream", sa.Text()),
        sa.Column("latest_id", sa.BigInteger()),
        sa.Column("latest_start", sa.BigInteger()),
        sa.Column("flags", sa.JSON()),
        sa.Column("replaced", sa.BigInteger()),
        sa.Column("altered", sa.BigInteger()),
        sa.Column("damage_total", sa.Double()),
        sa.Column("prior_damage", sa.Double()),
        sa.Column("sections", sa.JSON()),
        sa.Column("damage_per_year", sa.Double()),
        sa.Column("monitored_s", sa.Double()),
        sa.Column("covered_s", sa.Double()),
        sa.Column("memory", sa.JSON()),
        sa.PrimaryKeyConstraint("node"),
    )
    op.create_table(
        "records",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("node", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("date", sa.BigInteger(), nullable=False),
        sa.Column("note", sa.Text(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("entered", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("records_of_pole", "records", ["node", "date"])
    op.create_table(
        "requests",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("node", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("token", sa.Text(), nullable=False),
        sa.Column("profile", sa.Text()),
        sa.Column("created", sa.BigInteger(), nullable=False),
        sa.Column("sent", sa.BigInteger()),
        sa.Column("answered", sa.BigInteger()),
        sa.Column("ok", sa.Boolean()),
        sa.Column("reason", sa.Text()),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("requests_open", "requests", ["answered", "node"])
    op.create_table(
        "rollups",
        sa.Column("node", sa.Text(), nullable=False),
        sa.Column("span", sa.Text(), nullable=False),
        sa.Column("start", sa.BigInteger(), nullable=False),
        sa.Column("monitored_s", sa.Double(), nullable=False),
        sa.Column("covered_s", sa.Double(), nullable=False),
        sa.Column("flagged_s", sa.Double(), nullable=False),
        sa.Column("lock_in_s", sa.Double(), nullable=False),
        sa.Column("damage", sa.Double(), nullable=False),
        sa.Column("cycles_above_threshold", sa.Double(), nullable=False),
        sa.Column("motion_s", sa.Double(), nullable=False),
        sa.Column("mean_square_g2_sum", sa.Double(), nullable=False),
        sa.Column("wind_s", sa.Double(), nullable=False),
        sa.Column("wind_speed_mps_sum", sa.Double(), nullable=False),
        sa.Column("temperature_s", sa.Double(), nullable=False),
        sa.Column("temperature_c_sum", sa.Double(), nullable=False),
        sa.Column("max_stress_range_mpa", sa.Double()),
        sa.Column("peak_g", sa.Double()),
        sa.Column("gust_speed_mps", sa.Double()),
        sa.Column("tilt_deg", sa.Double()),
        sa.PrimaryKeyConstraint("node", "span", "start"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "set_aside",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("received", sa.BigInteger(), nullable=False),
        sa.Column("topic", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("size_bytes", sa.BigInteger(), nullable=False),
        sa.Column("excerpt", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "streams",
        sa.Column("node", sa.Text(), nullable=False),
        sa.Column("stream", sa.Text(), nullable=False),
        sa.Column("state", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("node", "stream"),
    )
    op.create_table(
        "summaries",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("node", sa.Text(), nullable=False),
        sa.Column("stream", sa.Text(), nullable=False),
        sa.Column("seq", sa.BigInteger(), nullable=False),
        sa.Column("start", sa.BigInteger(), nullable=False),
        sa.Column("received", sa.BigInteger(), nullable=False),
        sa.Column("payload", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("summaries_key", "summaries", ["node", "stream", "seq"], unique=True)
    op.create_table(
        "waveform_parts",
        sa.Column("node", sa.Text(), nullable=False),
        sa.Column("stream", sa.Text(), nullable=False),
        sa.Column("seq", sa.BigInteger(), nullable=False),
        sa.Column("part", sa.Integer(), nullable=False),
        sa.Column("received", sa.BigInteger(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("node", "stream", "seq", "part"),
    )
    op.create_table(
        "waveforms",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("node", sa.Text(), nullable=False),
        sa.Column("stream", sa.Text(), nullable=False),
        sa.Column("seq", sa.BigInteger(), nullable=False),
        sa.Column("start", sa.Double(), nullable=False),
        sa.Column("duration_s", sa.Double(), nullable=False),
        sa.Column("rate_hz", sa.Double(), nullable=False),
        sa.Column("events", sa.JSON(), nullable=False),
        sa.Column("request", sa.Text()),
        sa.Column("channels", sa.JSON(), nullable=False),
        sa.Column("g_per_count", sa.Double(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("waveforms_key", "waveforms", ["node", "stream", "seq"], unique=True)
    op.create_index("waveforms_of_pole", "waveforms", ["node", "start"])
    op.create_table(
        "wind_rollups",
        sa.Column("node", sa.Text(), nullable=False),
        sa.Column("span", sa.Text(), nullable=False),
        sa.Column("start", sa.BigInteger(), nullable=False),
        sa.Column("speed_bin", sa.Integer(), nullable=False),
        sa.Column("sector", sa.Integer(), nullable=False),
        sa.Column("wind_s", sa.Double(), nullable=False),
        sa.Column("wind_speed_mps_sum", sa.Double(), nullable=False),
        sa.Column("covered_s", sa.Double(), nullable=False),
        sa.Column("damage", sa.Double(), nullable=False),
        sa.Column("motion_s", sa.Double(), nullable=False),
        sa.Column("mean_square_x_g2_sum", sa.Double(), nullable=False),
        sa.Column("mean_square_y_g2_sum", sa.Double(), nullable=False),
        sa.Column("mean_square_z_g2_sum", sa.Double(), nullable=False),
        sa.Column("max_stress_range_mpa", sa.Double()),
        sa.PrimaryKeyConstraint("node", "span", "start", "speed_bin", "sector"),
        sqlite_with_rowid=False,
    )
