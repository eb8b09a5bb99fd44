"""The database, its migrations, uploaded files and exported libraries."""
