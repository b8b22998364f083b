"""Credentials and certificates for the broker, and logins for the dashboard."""
