"""From archived summaries to what is known of each pole: its totals, its roll-ups and its alerts."""
