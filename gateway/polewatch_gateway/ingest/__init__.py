"""From the broker to the archive: check each message, commit it, and only then give its receipt."""
