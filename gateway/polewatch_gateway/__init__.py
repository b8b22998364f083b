"""The archive, the alerts and the dashboard. All of it is private to polewatch."""
