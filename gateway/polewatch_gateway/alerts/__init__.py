"""When an owner is told, and in what words. docs/alerts.md describes each kind."""
