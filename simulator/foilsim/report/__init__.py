"""Self-contained HTML reports: pages, charts, and what they show of a flight."""
