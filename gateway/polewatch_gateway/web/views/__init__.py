"""What the archive says, in the shapes that the API returns and the pages show."""
