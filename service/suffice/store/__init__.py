"""The database: tables, transactions and the append."""
