"""The database: its tables, how it is opened, and what several readers ask of it."""
